"""The best design for a goal under a condition, with what it sits on and what it cost."""

import contextlib
import warnings
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ...physics.record import Status
from ...sweeps.errors import InputError, PointWarning
from ...sweeps.run.choose_executor import ClusterSource
from ...sweeps.run.progress import Progress
from ...sweeps.spec.bare_terms import check_expression
from ...sweeps.spec.load import SpecSource, load_spec
from ...sweeps.spec.values import is_integer
from ...sweeps.store.location import StorePath
from .batches import Batches
from .free_variables import Cube
from .outcome import NoDesignError, design_dataset, limits_at, nearest_miss
from .reporter import Reporter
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
        seed: The same seed gives the same design, on any number of cores.
        evaluations: The most designs to run the model on.
        out: Where to save the design: a spec (``.toml``), a table (``.csv``, ``.parquet``, ``.nc``), or else
            a store.
        overwrite: Replace what is at ``out``.
        workers: How many designs to compute at once. By default, as many as there are usable cores.
        cluster: ``"threads"``, or ``"local"`` for processes. By default a slow Python function gets these.
        progress: Show progress on standard error.

    Returns:
        The design. Its attributes are the ``goal`` and its ``goal_value``, the ``condition``, the ``seed``,
        the ``evaluations``, a line for each of the ``bounds`` and ``limits`` that it sits on, and
        ``stopped``, which is "finished" or "interrupted".

    Raises:
        InputError: The spec or an argument is wrong.
        RunError: No design met the condition. Its attribute ``nearest`` is the nearest miss, or None.
    """
    _check_whole("seed", seed, 0, 2**63 - 1)
    _check_whole("evaluations", evaluations, _FEWEST, _MOST)
    loaded = load_spec(spec, free=True)
    cube = Cube(loaded.space)
    if not cube.variables:
        raise InputError(
            "nothing is free. Give an input as { min = ..., max = ... }, or as a list of choices."
        )
    target = Target(cube.batch(np.full((2, len(cube.variables)), 0.5)), maximize, minimize, where)
    places = check_places(out, overwrite)
    with Progress(progress) as shown, Batches(loaded, evaluations, workers, cluster, shown) as batches:
        trials = Trials(cube, target, batches, evaluations)
        with Reporter(trials, shown) as trials.on_piece:
            best, limits = _search(trials, seed)
    _warn_of_failures(trials)
    design = design_dataset(trials, best).assign_attrs(
        {"title": loaded.document.title} if loaded.document.title else {},
        seed=int(seed),
        limits="\n".join(limits or ()),
        stopped="interrupted" if limits is None else "finished",
    )
    if trials["violation"][best]:
        raise nearest_miss(trials, best, design)
    if limits is None:
        warnings.warn(
            f"interrupted: this is the best of the {trials.count:,} designs so far.", PointWarning, 2
        )
    save_design(design, loaded, cube.design(trials["point"][best]), places, overwrite)
    return design


def _check_whole(name: str, value: int, least: int, most: int) -> None:
    if not is_integer(value) or not least <= value <= most:
        raise InputError(f"{name}: give a whole number from {least} to {most:,}, not {value!r}.")


def _search(trials: Trials, seed: int) -> tuple[int, list[str] | None]:
    """The best design's number, and the limits that it sits on, which are None after an interruption."""
    from .search import search  # which loads scipy's optimizers

    budget = trials.budget
    trials.budget -= min(2 * len(trials.cube.continuous), budget // 2)  # for the probes of its limits
    try:
        with warnings.catch_warnings(), contextlib.suppress(SpentError):
            warnings.filterwarnings("ignore", module=r"scipy\.optimize")  # of steps that it clips
            search(trials, seed, lambda: _warn_of_lost_units(trials))
        best, trials.budget = trials.best(), budget
        return best, limits_at(trials, best)
    except KeyboardInterrupt:
        if not trials.count:
            raise
        return trials.best(), None


def _warn_of_lost_units(trials: Trials) -> None:
    target, everyone = trials.target, np.arange(trials.count)
    values = target.values(trials.cube.batch(trials["point"]), trials.results(everyone))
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
