"""The search: a Sobol sample, descents from its best places, and differential evolution where they stall.

A descent (SLSQP) follows the margins, so it reaches a narrow target or the corner of several conditions in a
few dozen evaluations. It stalls at a kink, or at the edge of a yes-or-no output. Evolution finds those.
"""

import itertools
import math

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import qmc

from .descent import Descent
from .evolution import OVERHANG, race
from .limit_constraints import LimitConstraints
from .lockstep import in_lockstep
from .trials import Trials

# Shares of the budget. Evolution gets what is left.
_SAMPLE, _LONGEST_SAMPLE, _HUNT = 1 / 8, 1 / 2, 1 / 8
_DESCENTS, _CHOICES, _LAST_DESCENTS = 0.3, 0.1, 0.06
_ONE_DESCENT = 0.7  # the most that the first descents get of a short budget

_OVERDRAW = 16  # points that are drawn for each that is wanted, as limits may rule out most
_REDRAW = 4  # draws for each evaluation, among choices that are hardly more than the budget and so recur
_MOST_STARTS = 32  # descents side by side, each of which takes a thread
_ITERATIONS = 25  # that a descent should be able to afford
_NEAR_MISSES = 0.1  # the share of a sample that counts as meeting a condition which few of it do meet
_ROUGH = 1e-7  # the tolerance of a descent, which is enough to rank the solutions
_FINE = (1e-9, 1e-12, 1e-14)  # those of the last ones: a model's own rounding may foil the finest
_ALL_BUT = 1e-4  # a solution with this violation is ranked by its goal, as little would mend it
_APART = 0.05  # designs nearer than this in the cube are one solution


def search(trials: Trials, limits: LimitConstraints, seed: int) -> None:
    """Fill ``trials``. It raises `SpentError` if the budget ends first."""
    cube, rng = trials.cube, np.random.default_rng(seed)
    if cube.designs <= trials.budget:
        sides = [(np.arange(count) + 0.5) / count for count in cube.counts]
        trials.ask(np.array(list(itertools.product(*sides))))
        trials.set_scales()
        return
    _sample(trials, limits, rng)
    _hunt(trials, limits, rng)
    slack, sampled = _slack(trials), np.arange(trials.count)
    solutions = _descend_from(trials, limits, trials["point"][_starts(trials, slack)], _first_share(trials))
    solutions += _change_choices(trials, limits)
    fittest = sampled[np.argsort(trials.energy(sampled, slack), kind="stable")]
    race(trials, rng, _distinct(trials, solutions), fittest, slack, (1 - _LAST_DESCENTS) * trials.budget)
    _climb_steps(trials)
    if trials["violation"][all_but := int(np.argmin(trials.energy(slack=_ROUGH)))]:  # as by an equality
        _descend_from(trials, limits, trials["point"][[all_but]], _last_share(trials), _FINE[-1])
    for tolerance in _FINE:
        _descend_from(trials, limits, trials["point"][[trials.best()]], _last_share(trials), tolerance)
    _try_bounds(trials)
    if not len(cube.continuous) and not all(variable.ordered for variable in cube.variables):
        # Nothing leads from one row of a table to a better one, so all that is left goes to new ones.
        points = rng.random((_REDRAW * trials.budget, len(cube.variables)))
        trials.ask(points[limits.passes(points)])


def _sample(trials: Trials, limits: LimitConstraints, rng: np.random.Generator) -> None:
    """Of designs within the model's limits. It doubles for as long as none of them tells which way to go."""
    sides = len(trials.cube.variables)
    sobol, size = qmc.Sobol(sides, rng=rng), 2 ** max(1, round(math.log2(_SAMPLE * trials.budget)))
    points = sobol.random(size * _OVERDRAW)
    if len(passing := points[limits.passes(points)]):
        points = passing
    corners = np.array(list(itertools.product([0.0, 1.0], repeat=sides if 2**sides <= size / 16 else 0)))
    trials.ask(np.concatenate([points[:size], corners]) if corners.size else points[:size])
    while trials["violation"].min() >= 1 and 2 * size <= 1.1 * _LONGEST_SAMPLE * trials.budget:
        if trials.first_error and not trials["allowed"].any():
            break
        trials.ask(points[: (size := 2 * size)])
    trials.set_scales()


def _hunt(trials: Trials, limits: LimitConstraints, rng: np.random.Generator) -> None:
    """Sample densely where the goal beats the best design but a flag fails: no margin leads to an island."""
    best, size = trials.best(), int(_HUNT * trials.budget)
    tempting = (
        (trials["violation"] >= 1) & (trials["cost"] < trials["cost"][best]) & limits.passes(trials["point"])
    )
    if trials["violation"][best] or not tempting.any():
        return
    draws = qmc.Sobol(len(trials.cube.variables), rng=rng).random_base2(int(math.log2(_OVERDRAW * size)))
    points = trials.cube.snapped(draws * (1 + 2 * OVERHANG) - OVERHANG)
    nearest = KDTree(trials.cube.spread(trials["point"])).query(trials.cube.spread(points))[1]
    points = points[tempting[nearest]]
    if len(points):
        trials.ask(points[limits.passes(points)][:size])


def _change_choices(trials: Trials, limits: LimitConstraints) -> list[int]:
    """Descend from the best design with one choice changed, for as long as that finds a better one."""
    solutions: list[int] = []
    for _ in range(3):
        best = trials.best()
        starts = _other_choices(trials, trials["point"][best])
        if len(starts):
            starts = _within_limits(trials, limits, starts)
        solutions += _descend_from(trials, limits, starts, _CHOICES)
        if trials.best() == best:
            break
    return solutions


def _climb_steps(trials: Trials) -> None:
    """Move the best design along each count or long scale, by 1, 2, 4, ... steps, for as long as it gains."""
    scales = [
        (side, one.count) for side, one in enumerate(trials.cube.variables) if one.count and one.ordered
    ]
    moves = [
        sign * 2**power / count * np.eye(len(trials.cube.variables))[side]
        for side, count in scales
        for power in range(count.bit_length())
        for sign in (1, -1)
    ]
    best = None
    while moves and best != trials.best():
        best = trials.best()
        trials.ask(trials["point"][best] + np.array(moves))


def _first_share(trials: Trials) -> float:
    """Of the budget, for the first descents. If it is short, they do more with it than evolution would."""
    return max(_DESCENTS, min(_ONE_DESCENT, _last_share(trials)))


def _last_share(trials: Trials) -> float:
    """Of the budget, for one of the last descents. If the budget is short, it is enough to arrive."""
    return max(_LAST_DESCENTS / 4, _ITERATIONS * (len(trials.cube.continuous) + 2) / trials.budget)


def _within_limits(trials: Trials, limits: LimitConstraints, points: np.ndarray) -> np.ndarray:
    """For each point, the nearest design so far that has its choices and fails no flag."""
    usable = trials["point"][trials["violation"] < 1]
    points, discrete = trials.cube.snapped(points), trials.cube.counts > 0
    found = []
    for point, passes in zip(points, limits.passes(points), strict=True):
        alike = usable[(usable[:, discrete] == point[discrete]).all(axis=1)]
        if passes or len(alike):
            found.append(point if passes else alike[np.argmin(np.linalg.norm(alike - point, axis=1))])
    return np.array(found)


def _slack(trials: Trials) -> float:
    """The violation up to which a design is judged by its goal at first. A narrow target has no other."""
    violation = trials["violation"][trials["violation"] < 1]
    return float(np.quantile(violation, _NEAR_MISSES)) if len(violation) else 0.0


def _starts(trials: Trials, slack: float) -> np.ndarray:
    """The designs that are better than their neighbours: each has a basin, or an island, of its own."""
    usable = np.flatnonzero(trials["violation"] < 1)
    if not len(usable):
        return usable
    places, costs = trials.cube.spread(trials["point"][usable]), trials.cost(usable)
    count = min(len(usable), 2 * len(trials.cube.continuous) + 3)
    neighbours = KDTree(places).query(places, list(range(1, count + 1)))[1]
    is_flat = np.count_nonzero(costs[neighbours] == costs[:, None], axis=1) > 1  # as where nothing is usable
    violation = trials["violation"][usable]

    def lowest(merit: np.ndarray, among: np.ndarray) -> np.ndarray:
        found = np.flatnonzero(among & (merit <= np.where(among, merit, np.inf)[neighbours].min(axis=1)))
        return found[np.lexsort([merit[found], is_flat[found]])]

    near = lowest(costs, violation <= slack)
    islands = lowest(violation, np.ones(len(usable), bool))
    islands = islands[violation[islands] > 0]
    queues = (  # taken from in turn, those that nearly meet the condition twice as often
        near[::2],
        near[1::2],
        islands,
        islands[np.argsort(costs[islands], kind="stable")],
        lowest(costs + violation, ~is_flat),
    )
    order = [number for turn in itertools.zip_longest(*queues) for number in turn if number is not None]
    order = sorted(dict.fromkeys(order), key=is_flat.__getitem__)
    return usable[order[:_MOST_STARTS]]


def _descend_from(
    trials: Trials, limits: LimitConstraints, starts: np.ndarray, share: float, tolerance: float = _ROUGH
) -> list[int]:
    """The best design of a descent from each start. The first starts come first if the budget is short."""
    allowance = min(share * trials.budget, trials.budget - trials.count)
    step = len(trials.cube.continuous) + 2
    starts = starts[: max(1, int(allowance / step / _ITERATIONS))]
    if not len(starts) or allowance < step:
        return []
    descents = [Descent(trials, limits, start, allowance / len(starts), tolerance) for start in starts]
    return in_lockstep([descent.run for descent in descents], trials.ask)


def _distinct(trials: Trials, solutions: list[int]) -> list[int]:
    """The best first, without those that are near a better one."""
    kept: list[int] = []
    places = trials.cube.spread(trials["point"])
    for number in sorted(solutions, key=lambda number: trials.energy(np.array([number]), _ALL_BUT)[0]):
        if all(np.abs(places[number] - places[other]).max() > _APART for other in kept):
            kept.append(number)
    return kept


def _other_choices(trials: Trials, point: np.ndarray) -> np.ndarray:
    """The design with one choice changed, to its nearest values first."""
    changes = [
        (abs(step), side, share)
        for side, count in enumerate(trials.cube.counts)
        for step in range(-_MOST_STARTS, _MOST_STARTS + 1)
        if count and step and 0 < (share := point[side] + step / count) < 1
    ]
    points = np.tile(point, (len(changes), 1))
    for row, (_, side, share) in enumerate(sorted(changes)):
        points[row, side] = share
    return points[:_MOST_STARTS]


def _try_bounds(trials: Trials) -> None:
    """Put the inputs that have all but reached a bound on it."""
    point = trials["point"][trials.best()]
    gaps = np.abs(point - point.round())
    trials.ask(np.array([np.where(gaps < near, point.round(), point) for near in (1e-9, 1e-6, 1e-3)]))
