"""The best design for a goal under a condition, with what it sits on and what it cost."""

import contextlib
import functools
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ...physics.record import Status
from ...sweeps.compute.block import Results
from ...sweeps.errors import InputError, PointWarning
from ...sweeps.run.choose_executor import ClusterSource
from ...sweeps.run.progress import Progress
from ...sweeps.space.space import Space
from ...sweeps.spec.bare_terms import check_expression
from ...sweeps.spec.load import Spec, SpecSource, load_spec
from ...sweeps.spec.quantities import format_quantity
from ...sweeps.spec.values import is_integer
from ...sweeps.store.location import StorePath
from .batches import Batches
from .free_variables import Cube
from .limit_constraints import LimitConstraints
from .outcome import NoDesignError, design_dataset, limits_at, nearest_miss
from .reduced_axes import SAMPLE, ReducedAxes, nominal
from .reduced_target import ReducedTarget
from .reporter import Reporter
from .rounding import EVALUATIONS, grid_steps, round_design
from .save_design import check_places, save_design
from .target import Target
from .trials import SpentError, Trials

_FEWEST, _MOST = 50, 10**6  # evaluations


def optimize(
    spec: SpecSource,
    *,
    maximize: str | None = None,
    minimize: str | None = None,
    where: str | None = None,
    reduce: Mapping[str, str] | None = None,
    grid: str | float | Mapping[str, str | float] | None = None,
    seed: int = 0,
    evaluations: int = 16_000,
    out: StorePath | Sequence[StorePath] = (),
    overwrite: bool = False,
    workers: int | None = None,
    cluster: ClusterSource | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """The best design of a spec, as a dataset of one point. After Ctrl-C, it is the best so far.

    Each ``{ min, max }`` input is free. A list, a range or a table is a choice, and derived inputs follow.
    The model has been run on the design, and its status is `ok` unless ``where`` asks about the status.

    Args:
        spec: The path of a TOML spec, or the same as a dict.
        maximize, minimize: The goal, as a variable or an expression. Give one of the two.
        where: A condition on inputs and outputs: "backward and abs(band_centre - 2.45 GHz) < 1 MHz".
        reduce: Axes that are no choice, each with how the goal is reduced over it, as for `map`:
            ``{"frequency": "max"}``. The condition must hold all along them, and the design keeps them.
            With ``{"sample": "mean"}``, a goal that is a condition is its yield. The design then has each
            ``{ mean, std }`` input at its mean.
        grid: Round the design, and compute it again: ``"10 um"`` for every free length, or a step for each
            name. Of the points of the grid nearby, the best is taken that meets the condition.
        seed: The same seed gives the same design, on any number of cores.
        evaluations: The most designs to run the model on, each at all its points along the reduced axes.
        out: Where to save the design: a spec (``.toml``), a table (``.csv``, ``.parquet``, ``.nc``), or else
            a store.
        overwrite: Replace what is at ``out``.
        workers: How many designs to compute at once. By default, as many as there are usable cores.
        cluster: ``"threads"``, or ``"local"`` for processes. By default a slow Python function gets these.
        progress: Show progress on standard error.

    Returns:
        The design. Its attributes are the ``goal`` and its ``goal_value``, the ``condition``, the ``seed``,
        the ``evaluations``, a line for each of the ``bounds`` and ``limits`` that it sits on and for
        each of its ``choices``, and ``stopped``, which is "finished" or "interrupted". A mean or std over a
        sample is that of fresh ``draws``, and has a ``sampling_error``.

    Raises:
        InputError: The spec or an argument is wrong.
        RunError: No design met the condition. Its attribute ``nearest`` is the nearest miss, or None.
    """
    _check_whole("seed", seed, 0, 2**63 - 1)
    _check_whole("evaluations", evaluations, _FEWEST, _MOST)
    loaded = load_spec(spec, free=True)
    axes = ReducedAxes.of(loaded, reduce)
    space = axes.arrange(loaded.space, axes.sample)
    cube = Cube(space, axes.ways, grid_steps(space, grid))
    if not cube.variables:
        raise InputError(
            "nothing is free. Give an input as { min = ..., max = ... }, or as a list of choices."
        )
    target = _target(cube, axes, maximize, minimize, where)
    places = check_places(out, overwrite)
    most_points = evaluations * cube.points_per_design
    with Progress(progress) as shown, Batches(loaded, most_points, workers, cluster, shown) as batches:
        trials = Trials(cube, target, batches, evaluations)
        trials.on_first_results = functools.partial(_warn_of_lost_units, target)
        with Reporter(trials, batches, shown) as trials.on_piece:
            best, limits, unrounded = _search(trials, axes, seed)
        _warn_of_failures(trials)
        point = trials["point"][best]
        design = design_dataset(trials, best, *_nominal_design(trials, best, batches)).assign_attrs(
            {"title": loaded.document.title} if loaded.document.title else {},
            seed=int(seed),
            limits="\n".join(limits or ()),
            stopped="interrupted" if limits is None else "finished",
        )
        if axes.ways:
            design.attrs |= {"goal_reduced": str(axes), "design_points": cube.points_per_design}
        if unrounded is not None:
            design.attrs |= {"grid": _steps(cube), "goal_value_unrounded": float(trials["value"][unrounded])}
        if trials["violation"][best]:
            batch = cube.batch(point[None])
            results = batches.whole(batch) if axes.ways else trials.results(np.array([best]))
            raise nearest_miss(trials, best, design, batch, results)
        if isinstance(target, ReducedTarget) and axes.fresh_sample and limits is not None:
            design.attrs["goal_value_searched"] = design.attrs["goal_value"]
            design.attrs |= _on_fresh_draws(loaded, target, cube, point, batches)
    if design.attrs["stopped"] == "interrupted":
        warnings.warn(
            f"interrupted: this is the best of the {trials.count:,} designs so far.", PointWarning, 2
        )
    elif _steps(cube) and unrounded is None:
        warnings.warn(
            "no design on the grid nearby meets the condition, so this one is NOT rounded. Give a finer "
            "grid, a wider condition or more evaluations.",
            PointWarning,
            2,
        )
    save_design(design, loaded, axes, cube.design(point), places, overwrite)
    return design


def _target(
    cube: Cube, axes: ReducedAxes, maximize: str | None, minimize: str | None, where: str | None
) -> Target:
    batch = cube.batch(np.full((2, len(cube.variables)), 0.5))
    if axes.ways:
        return ReducedTarget(batch, maximize, minimize, where, axes)
    return Target(batch, maximize, minimize, where)


def _steps(cube: Cube) -> str:
    return ", ".join(
        f"{one.name} = {format_quantity(one.step, one.ends.unit)}"
        for one in cube.variables
        if one.step and one.ends
    )


def _nominal_design(trials: Trials, number: int, batches: Batches) -> tuple[Space, Results]:
    """The design as it is drawn, with its results. Those along reduced axes were not kept."""
    cube, point = trials.cube, trials["point"][number]
    results = (
        batches.whole(nominal(cube.batch(point[None])))
        if cube.reduced
        else trials.results(np.array([number]))
    )
    return nominal(cube.design(point)), Results({name: array[0] for name, array in results.arrays.items()})


def _on_fresh_draws(
    spec: Spec, target: ReducedTarget, searched: Cube, point: np.ndarray, batches: Batches
) -> dict[str, Any]:
    """The goal on draws that the search has not seen. On its own draws a design is a little too lucky."""
    steps = {variable.name: variable.step for variable in searched.variables}
    cube = Cube(target.axes.arrange(spec.space, target.axes.fresh_sample), target.axes.ways, steps)
    draws = cube.reduced[SAMPLE]
    try:
        batches.progress.tell(f"Computing the best design on {draws:,} fresh draws.")
        results = batches.whole(cube.design(point))  # whose first dimension is that of the draws
    except KeyboardInterrupt:
        return {"stopped": "interrupted"}
    as_batch = Results({name: array[None] for name, array in results.arrays.items()})
    with np.errstate(all="ignore"):
        value, error, share = target.on_draws(cube.batch(point[None]), as_batch)
    if failed := np.count_nonzero(results.status == Status.FAILED):
        message = f"the model failed at {failed:,} points of the fresh draws, so that their result is unsure."
        warnings.warn(message, PointWarning, 3)
    found = {"goal_value": float(value), "sampling_error": error}
    return found | {"draws": draws} | ({"condition_yield": share} if target.condition else {})


def _check_whole(name: str, value: int, least: int, most: int) -> None:
    if not is_integer(value) or not least <= value <= most:
        raise InputError(f"{name}: give a whole number from {least} to {most:,}, not {value!r}.")


def _search(trials: Trials, axes: ReducedAxes, seed: int) -> tuple[int, list[str] | None, int | None]:
    """The answer's number, the limits that hold it back, and the design that it is rounded from.

    The limits are None after an interruption, and the last is None if nothing was rounded.
    """
    from .search import search  # which loads scipy's optimizers

    cube, budget = trials.cube, trials.budget
    limits = LimitConstraints(Cube(axes.ends(cube.space), axes.ways), trials.target)
    for_rounding = min(EVALUATIONS, budget // 4) if _steps(cube) else 0
    trials.budget -= for_rounding + min(2 * len(cube.continuous), budget // 2)  # the probes of its limits
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=r"scipy\.optimize")  # of steps that it clips
            with contextlib.suppress(SpentError):
                search(trials, limits, seed)
            best, trials.budget = trials.best(), budget - for_rounding
            held_by = limits_at(trials, best)
            if not for_rounding or trials["violation"][best]:
                return best, held_by, None
            trials.budget = min(budget, trials.count + EVALUATIONS)
            rounded = round_design(trials, limits, best)
        return (best, held_by, None) if rounded is None else (rounded, held_by, best)
    except KeyboardInterrupt:
        if not trials.count:
            raise
        return trials.best(), None, None


def _warn_of_lost_units(target: Target, batch: Space, results: Results) -> None:
    values = target.values(batch, results)
    for expression in filter(None, (target.goal.expression, target.condition)):
        check_expression(expression, target.kinds, [values])


def _warn_of_failures(trials: Trials) -> None:
    failed = int(np.count_nonzero(trials.results(np.arange(trials.count)).status == Status.FAILED))
    first = f" The first error: {trials.first_error}" if trials.first_error else ""
    name = trials.cube.space.model.name
    if failed == trials.count:
        raise NoDesignError(f"{name} failed at all {failed:,} designs that were tried.{first}")
    if failed:
        warnings.warn(
            f"{name} failed at {failed:,} of {trials.count:,} designs, which were passed over.{first}",
            PointWarning,
            3,
        )
