"""What a search has found: the design as a dataset, what it sits on, or why nothing met the condition."""

import numpy as np
import xarray as xr

from ...physics.record import Status
from ...sweeps.compute.block import Results
from ...sweeps.compute.counts import explain, tally, with_result
from ...sweeps.errors import RunError
from ...sweeps.run.evaluate import as_dataset
from ...sweeps.space.layout import reasons
from ...sweeps.spec.expression import Expression
from ...sweeps.spec.quantities import format_quantity
from ..query.text import format_cell
from ..variables import classes, own_unit
from .trials import Trials

_PROBE = 1e-3  # of an input's range: a limit this near is one that the design sits on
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
    found = [target.clauses[target.margins.owners[place]].text for place in np.flatnonzero(tight & moves)]
    if np.isnan(trials["cost"][allowed]).any():
        found.append(f"{target.goal.name} has no value beyond it")
    limits = reasons(cube.space)
    for code in np.unique(trials.results(near[~trials["allowed"][near]]).arrays["reason"]):
        found += [f"beyond it, {limits[code - 1].message} ({limits[code - 1].name})"] if code else []
    return list(dict.fromkeys(found))


def design_dataset(trials: Trials, number: int) -> xr.Dataset:
    cube, target, point = trials.cube, trials.target, trials["point"][number]
    arrays = trials.results(np.array([number])).arrays
    space = cube.design(point)
    design = as_dataset(space, Results({name: array[0] for name, array in arrays.items()}))
    bounds = [
        f"{ends.name} = {format_quantity(value, ends.unit)} is its {side}"
        for ends in filter(None, (variable.ends for variable in cube.variables))
        for side, value in zip(("min", "max"), ends.values, strict=True)
        if space.variables[ends.name].values == value
    ]
    return design.assign_attrs(
        {"condition": target.condition.text} if target.condition else {},
        goal=f"{target.verb} {target.goal.expression.text}",
        goal_value=float(trials["cost"][number] * target.goal.sign),
        goal_units=target.goal.unit,
        varied=" ".join(name for name, item in cube.space.variables.items() if item.dims),
        evaluations=trials.count,
        bounds="\n".join(bounds),
    )


def nearest_miss(trials: Trials, number: int, nearest: xr.Dataset) -> NoDesignError:
    target, everyone = trials.target, trials.results(np.arange(trials.count))
    text = f"none of the {trials.count:,} designs that were tried"
    text += " before the interruption" * (nearest.attrs["stopped"] == "interrupted")
    messages = nearest["reason"].attrs["flag_messages"]
    if not with_result(everyone.status).any():
        return NoDesignError(f"{text} has a result: {'; '.join(explain(tally(everyone.arrays), messages))}.")
    failing = [
        clause for clause, holds in zip(target.clauses, trials["holds"][number], strict=True) if not holds
    ]
    faults = [f"'{clause.text}' fails, with {_values(trials, number, clause)}" for clause in failing]
    if np.isnan(trials["cost"][number]):
        faults.append(f"{target.goal.name} has no value")
    if not trials["allowed"][number]:
        status, why = Status(nearest["status"].item()).name.lower(), messages[nearest["reason"].item()]
        faults.append(f"its status is {status}" + f" ({why})" * bool(why))
    hints = []
    if any(clause.tree.op == "==" and clause.tree.value for clause in failing):  # of numbers, not of labels
        hints.append("For an equality, give a tolerance: abs(x - 1 GHz) < 1 MHz.")
    if nearest["status"] == Status.OUTSIDE_VALIDITY and not target.any_result:
        hints.append("To allow that status, add: and status != 'invalid'.")
    error = NoDesignError(
        " ".join([f"{text} meets the condition. In the nearest miss, {'; '.join(faults)}.", *hints])
    )
    error.nearest = nearest
    return error


def _values(trials: Trials, number: int, clause: Expression) -> str:
    """The variables of a clause at one design."""
    target, one = trials.target, np.array([number])
    values = target.values(trials.cube.batch(trials["point"][one]), trials.results(one))
    words = []
    for name in sorted(clause.names):
        value = np.broadcast_to(values[name], (1, *target.rows.shape[1:])).flat[trials["place"][number]]
        variable = target.rows.variable(name)
        labels = classes(variable)
        words.append(f"{name} = {format_cell(labels[value] if labels else value, own_unit(variable) or '1')}")
    return " and ".join(words) or "no variable"
