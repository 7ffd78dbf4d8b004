"""Rounding a design to a grid that can be ordered, so that it still meets its condition.

The nearest point of the grid often misses a narrow target, and an optimum lies on the edge of its condition.
So a quadratic around the design foretells which of the many points near it are good. Those are computed.
"""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...physics.record import Input
from ...sweeps.errors import InputError, about
from ...sweeps.space.space import Space
from ...sweeps.spec.quantities import format_quantity
from ...sweeps.spec.text import choose
from ...sweeps.spec.values import convert_one
from .free_variables import Cube
from .limit_constraints import LimitConstraints
from .reduced_axes import DIM
from .trials import SpentError, Trials

#: The most evaluations that rounding takes.
EVALUATIONS = 120

_ROUNDS = 3  # each starts from the best point of the grid so far, with new slopes
_CANDIDATES = 2**15  # whose merit is foretold in a round
_FARTHEST = 30  # steps of the grid; beyond that a slope foretells little
_STEP = 1e-6  # of a difference quotient, as in a descent
_TOLERANCE = 1e-9  # of the descent of the inputs that have no grid


def grid_steps(space: Space, grid: Any) -> dict[str, float]:
    """The step of each free input that has one. A single step is that of every free length."""
    free = {
        name: item
        for name, item in space.variables.items()
        if item.dims == (DIM,) and item.expr is None and item.values.dtype.kind == "f"
    }
    steps = {}
    with about("grid"):
        if grid is not None and not isinstance(grid, Mapping):
            grid = {name: grid for name, item in free.items() if item.unit == "m"}
            if not grid:
                raise InputError("no length is free. Give each step with its input's name: NAME=STEP.")
        for typed, given in (grid or {}).items():
            item = free[choose(typed, free, "free inputs")]
            step = steps[item.name] = convert_one(given, Input(item.name, item.unit, domain="positive"))
            if not 0 < step < np.ptp(item.values):
                raise InputError(
                    f"{item.name}: a step of {format_quantity(step, item.unit)} does not fit between its min "
                    "and max. A bare number is SI."
                )
    return steps


def round_design(trials: Trials, limits: LimitConstraints, start: int) -> int | None:
    """The number of the best design on the grid near that one, if any meets the condition."""
    found: list[int] = []
    centre = start
    try:
        for rounds_left in range(_ROUNDS, 0, -1):
            allowance = (trials.budget - trials.count) // rounds_left
            found += _try_around(trials, limits, centre, found, allowance)
            centre = trials.best(np.array(found)) if found else centre
    except SpentError:
        pass
    meeting = [number for number in found if not trials["violation"][number]]
    return trials.best(np.array(meeting)) if meeting else None


def _try_around(
    trials: Trials, limits: LimitConstraints, centre: int, tried: list[int], allowance: int
) -> list[int]:
    from .descent import Descent  # which loads scipy's optimizers

    cube, point = trials.cube, trials["point"][centre]
    loose = np.array([side for side in cube.continuous if not cube.variables[side].step], int)
    points, steps = _neighbours(cube, point)
    if len(loose):  # they make up for the rounding, so the nearest point is as good as any
        descent = Descent(trials, limits, points[np.argmin(steps)], allowance, _TOLERANCE, loose)
        return [descent.run(trials.ask)]
    cost, margins = _foretold(trials, centre, tried, points)
    by_merit = np.lexsort([steps, cost, np.maximum(-margins, 0).sum(axis=1)])
    nearest = np.argsort(steps, kind="stable")
    nearest_within = nearest[(margins[nearest] >= 0).all(axis=1)]
    count = max(1, allowance - len(cube.continuous))
    # A slope holds only so far, so the points are taken in turn from the best and from the nearest.
    queues = (order[: 20 * count] for order in (nearest_within, by_merit, nearest))
    order = [place for turn in itertools.zip_longest(*queues) for place in turn if place is not None]
    points = points[list(dict.fromkeys(order))]
    points = points[limits.passes(points)][:count]
    return list(trials.ask(points)) if len(points) else []


def _neighbours(cube: Cube, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points of the grid, and how many of its steps each is from that point."""
    sides = [side for side, variable in enumerate(cube.variables) if variable.step]
    reach = int(np.clip(_CANDIDATES ** (1 / len(sides)) / 2, 1, _FARTHEST))
    if (2 * reach) ** len(sides) <= _CANDIDATES:
        moves = np.array(list(itertools.product(range(1 - reach, reach + 1), repeat=len(sides))))
    else:
        moves = np.random.default_rng(0).integers(0, 2, (_CANDIDATES, len(sides)))
    points, squares = np.tile(point, (len(moves), 1)), np.zeros(len(moves))
    for side, move in zip(sides, moves.T, strict=True):
        variable = cube.variables[side]
        place = variable.values(point[side]) / variable.step
        multiples = np.clip(np.floor(place) + move, *variable.grid_ends)
        points[:, side] = variable.shares(multiples * variable.step)
        squares += (multiples - place) ** 2
    points, first = np.unique(points, axis=0, return_index=True)
    return points, np.sqrt(squares[first])


def _foretold(
    trials: Trials, centre: int, tried: list[int], points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The cost and the margins at those points: by their slopes, and the curvature that those ``tried`` show.

    Flags are taken to stay as they are.
    """
    point, sides = trials["point"][centre], trials.cube.continuous
    steps = np.where(point[sides] + _STEP > 1, -_STEP, _STEP)
    probes = trials.ask(point + steps[:, None] * np.eye(len(point))[sides])

    def foretell(values: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            slopes = _finite((values[probes] - values[centre]) / steps[:, None])
            known, new = ((some - point)[:, sides] for some in (trials["point"][tried], points))
            left = _finite(values[tried] - values[centre] - known @ slopes)
        curvature = np.linalg.lstsq(_products(known), left)[0]
        return np.asarray(_finite(values[centre]) + new @ slopes + _products(new) @ curvature)

    return foretell(trials.cost(slice(None), "pieces")).max(axis=1), foretell(trials["margins"])


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, 0.0)


def _products(offsets: np.ndarray) -> np.ndarray:
    """Of each pair of columns."""
    first, second = np.triu_indices(offsets.shape[1])
    return np.asarray(offsets[:, first] * offsets[:, second])
