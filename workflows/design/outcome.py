"""What a search has found: the design as a dataset, what it sits on, or why nothing met the condition."""

import numpy as np
import xarray as xr

from ...physics.record import Status
from ...sweeps.compute.block import Results
from ...sweeps.compute.counts import explain, tally, with_result
from ...sweeps.errors import RunError
from ...sweeps.run.evaluate import as_dataset
from ...sweeps.space.layout import reasons
from ...sweeps.space.space import Space
from ...sweeps.spec.expression import Expression
from ...sweeps.spec.quantities import format_quantity
from ..query.text import format_cell
from ..variables import classes, own_unit
from .reduced_axes import DIM
from .target import Target
from .trials import Trials

_PROBE = 1e-3  # of an input's range: a limit this near is one that the design sits on
_ON_BOUND = 1e-6  # of an input's range; a descent may end that short of a bound
_ACTIVE = 1e-6  # the same for a margin, in units of its spread over the sample


class NoDesignError(RunError):
    """No design met the condition. ``nearest`` is the nearest miss, if any design had a result."""

    nearest: xr.Dataset | None = None


def limits_at(trials: Trials, best: int) -> list[str]:
    """The clauses that only just hold, and what a small step in any free input runs into."""
    target, cube = trials.target, trials.cube
    if trials["violation"][best]:
        return []
    steps = _PROBE * np.eye(len(cube.variables))[cube.continuous]
    steps = np.concatenate([steps, -steps])[: trials.budget - trials.count]
    near = trials.ask(trials["point"][best] + steps) if len(steps) else np.empty(0, np.intp)
    allowed, margins = near[trials["allowed"][near]], trials["margins"]
    tight = (margins[best] < _ACTIVE) | np.isneginf(margins[allowed]).any(axis=0)
    moves = (margins[near] != margins[best]).any(axis=0)  # which a condition on a choice does not
    found = [target.clauses[target.owners[place]].text for place in np.flatnonzero(tight & moves)]
    if np.isnan(trials["cost"][allowed]).any():
        found.append(f"{target.goal.name} has no value beyond it")
    limits = reasons(cube.space)
    for code in np.unique(trials.results(near[~trials["allowed"][near]]).arrays["reason"]):
        found += [f"beyond it, {limits[code - 1].message} ({limits[code - 1].name})"] if code else []
    return list(dict.fromkeys(found))


def design_dataset(trials: Trials, number: int, space: Space, results: Results) -> xr.Dataset:
    """``space`` and ``results`` are the design's."""
    cube, target, point = trials.cube, trials.target, trials["point"][number]
    varied = [name for name, item in cube.batch(point[None]).variables.items() if DIM in item.dims]
    return as_dataset(space, results).assign_attrs(
        {"condition": target.condition.text} if target.condition else {},
        goal=f"{target.verb} {target.goal.expression.text}",
        goal_value=float(trials["value"][number]),
        goal_units=target.goal.unit,
        varied=" ".join(varied),
        evaluations=trials.count,
        bounds="\n".join(_bounds(trials, point)),
        choices="\n".join(_choices(trials, space)),
    )


def _bounds(trials: Trials, point: np.ndarray) -> list[str]:
    lines = []
    for variable, share in zip(trials.cube.variables, point, strict=True):
        if ends := variable.ends:
            last = variable.count - 1
            place = variable.position(share) / last if variable.count else share
            for side, value, gap in zip(("min", "max"), ends.values, (place, 1 - place), strict=True):
                if gap < _ON_BOUND / (variable.count or 1):
                    lines.append(f"{ends.name} = {format_quantity(value, ends.unit)} is its {side}")
    return lines


def _choices(trials: Trials, space: Space) -> list[str]:
    """A list may have been meant as cases that must all work, such as a band or the gaps under a lid."""
    lines = []
    for variable in trials.cube.variables:
        if variable.ends is None and variable.count > 1:
            item = space.variables.get(variable.name)
            chosen = (
                f"{item.name} = {format_cell(item.values.item(), item.unit)}" if item else "the table's row"
            )
            lines.append(
                f"{chosen} was chosen as the best of {variable.count:,}. If the design must work with all of "
                f"them, give --reduce {variable.name}={trials.target.worst_way}."
            )
    return lines


def nearest_miss(
    trials: Trials, number: int, nearest: xr.Dataset, batch: Space, results: Results
) -> NoDesignError:
    """``batch`` holds that design alone, and ``results`` are those of all its points."""
    target, everyone = trials.target, trials.results(np.arange(trials.count))
    text = f"none of the {trials.count:,} designs that were tried"
    text += " before the interruption" * (nearest.attrs["stopped"] == "interrupted")
    along = f" all along {' and '.join(trials.cube.reduced)}" * bool(trials.cube.reduced)
    code, reason = (everyone.arrays[name][number] for name in ("status", "reason"))
    messages = nearest["reason"].attrs["flag_messages"]
    if not with_result(everyone.status).any():
        return NoDesignError(
            f"{text} has a result{along}: {'; '.join(explain(tally(everyone.arrays), messages))}."
        )
    failing = [
        clause for clause, holds in zip(target.clauses, trials["holds"][number], strict=True) if not holds
    ]
    faults = [f"'{clause.text}' fails, with {_values(target, batch, results, clause)}" for clause in failing]
    if np.isnan(trials["cost"][number]):
        is_yes_or_no = along and target.goal.expression.kind.type == "condition"
        faults.append(f"'{target.goal.name}' fails" if is_yes_or_no else f"{target.goal.name} has no value")
    if not trials["allowed"][number]:
        status, why = Status(code).name.lower(), messages[reason]
        faults.append(f"its status is {status}" + f" ({why})" * bool(why))
    hints = []
    if any(clause.tree.op == "==" and clause.tree.value for clause in failing):  # of numbers, not of labels
        hints.append("For an equality, give a tolerance: abs(x - 1 GHz) < 1 MHz.")
    if code == Status.OUTSIDE_VALIDITY and not target.any_result:
        hints.append("To allow that status, add: and status != 'invalid'.")
    error = NoDesignError(
        " ".join([f"{text} meets the condition{along}. In the nearest miss, {'; '.join(faults)}.", *hints])
    )
    error.nearest = nearest
    return error


def _values(target: Target, batch: Space, results: Results, clause: Expression) -> str:
    """The variables of a clause, and the reduced axes, at the point of a design where it fails most."""
    values, scores = target.values(batch, results), target.score_points(batch, results)
    position = target.clauses.index(clause)
    least = target.margins(scores.gaps)[:, np.equal(target.margins.owners, position)].min(axis=1)
    point = np.lexsort([least, scores.holds[:, position]])[0]
    words = []
    for name in dict.fromkeys(
        [*sorted(clause.names), *(dim for dim in batch.sizes if dim in batch.variables)]
    ):
        value = target.by_point(batch, values[name])[point, scores.place[point]]
        variable = target.rows.variable(name)
        labels = classes(variable)
        words.append(f"{name} = {format_cell(labels[value] if labels else value, own_unit(variable) or '1')}")
    return " and ".join(words) or "no variable"
