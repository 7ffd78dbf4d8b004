"""Differential evolution, as a race of a few populations. It needs no gradient."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import differential_evolution

from .lockstep import Ask, in_lockstep
from .trials import MISSED, Trials

#: Points are drawn this far past the bounds and then clipped, so that many land right on one.
OVERHANG = 0.03

#: The most populations in each round, and the share of the evaluations then left that the round gets.
_ROUNDS = ((5, 0.4), (2, 0.45), (1, 1.0))
_MEMBERS = 8  # of a population, for each free variable
_FEWEST_GENERATIONS = 150  # of all populations together; a short budget makes them smaller instead
_REACH = 0.12  # of a population around a solution
_GENERATIONS = 3  # between tightenings of the slack
_SETTLED = 1e-9  # a difference in energy that is none


@dataclass
class _Population:
    """Differential evolution, under a slack that shrinks as the population gathers on the condition."""

    trials: Trials
    points: np.ndarray
    slack: float
    rng: np.random.Generator
    best: int | None = None
    settled: bool = False

    def evolve(self, allowance: float, ask: Ask) -> None:
        def energy(columns: np.ndarray) -> np.ndarray:
            numbers = ask(columns.T)
            self.best = self.trials.best(numbers if self.best is None else np.append(numbers, self.best))
            return self.trials.energy(numbers, self.slack)

        for _ in range(int(allowance / len(self.points) / _GENERATIONS)):
            if self.settled:
                break
            found = differential_evolution(
                energy,
                [(-OVERHANG, 1 + OVERHANG)] * self.points.shape[1],
                strategy="randtobest1bin",
                init=self.points,
                maxiter=_GENERATIONS,
                recombination=0.9,  # nearly whole steps, as a narrow target lies askew to the axes
                tol=0,
                polish=False,
                updating="deferred",
                vectorized=True,
                rng=self.rng,
            )
            self.points = found.population
            violation = self.trials["violation"][ask(self.points)]
            self.settled = not self.slack and np.ptp(found.population_energies) < _SETTLED
            if np.median(violation) <= self.slack:
                self.slack = (
                    min(self.slack / 2, np.quantile(violation, 0.8)) if self.slack > _SETTLED else 0.0
                )

    def standing(self) -> float:
        return math.inf if self.best is None else float(self.trials.energy(np.array([self.best]))[0])


def race(
    trials: Trials,
    rng: np.random.Generator,
    solutions: list[int],
    sample: np.ndarray,
    slack: float,
    end: float,
) -> None:
    """One population roams from the sample's best designs, and one starts around each of the first solutions.

    Args:
        solutions, sample: Numbers of designs, the best first.
        end: The count of evaluations at which to stop.
    """
    variables = trials.cube.variables
    size = int(min(max(_MEMBERS * len(variables), 12), max(6, (end - trials.count) / _FEWEST_GENERATIONS)))
    starts = [trials["point"][np.resize(sample, size)]]
    for number in solutions[: _ROUNDS[0][0] - 1]:
        steps = _REACH * rng.normal(size=starts[0].shape) * [variable.ordered for variable in variables]
        steps[0] = 0.0
        starts.append(trials["point"][number] + steps)
    runners = [_Population(trials, points, slack, rng.spawn(1)[0]) for points in starts]
    roaming, record = runners[0], trials.energy(np.array([trials.best()]))[0]
    for turn, (count, share) in enumerate(_ROUNDS):
        runners = sorted((one for one in runners if not one.settled), key=_Population.standing)[:count]
        left = share * (end - trials.count - size * len(runners))
        in_lockstep([functools.partial(one.evolve, left / len(runners)) for one in runners], trials.ask)
        if record < MISSED:  # unless it beat the descents, only the one that roams is worth a second round
            runners = [
                one
                for one in runners
                if one.standing() < record - 100 * _SETTLED or (one is roaming and not turn)
            ]
