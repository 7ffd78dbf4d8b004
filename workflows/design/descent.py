"""A descent from one design: SLSQP over the continuous inputs, along the margins and the model's limits."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize

from .limit_constraints import LimitConstraints
from .lockstep import Ask
from .trials import MISSED, Trials

_STEP = 1e-6  # of a difference quotient: above the kernels' rounding, and below any narrow target
_CLEARANCE = 1e-8  # from a limit, whose place is known to a tenth of that
_MOST_PLANES = 30  # restarts of SLSQP; a curved limit takes several planes
_STEPS_BACK = 4  # iterations that are kept for getting back within the condition
_SAME_PLANE = 0.99  # the cosine between the normals of one limit at two places
_BACK = 0.02  # towards the start, so that a line from there meets a limit at an angle


class _EndedError(Exception):
    """The descent has had its share, or cannot go on."""


class _BlockedError(Exception):
    """A step has led past one of the model's limits, to the place in its argument."""


class Descent:
    """A limit that a step runs into becomes a plane to keep to. From a flag that fails, it just steps back.

    Args:
        allowance: The most designs to ask for.
        tolerance: Of the goal, and the margin that it keeps to be sure of the condition.
        free: The sides of the cube to move along. By default, all that are continuous.
    """

    def __init__(
        self,
        trials: Trials,
        limits: LimitConstraints,
        start: np.ndarray,
        allowance: float,
        tolerance: float,
        free: np.ndarray | None = None,
    ) -> None:
        self.trials, self.limits, self.start = trials, limits, start
        self.allowance, self.tolerance = allowance, tolerance
        self.free = trials.cube.continuous if free is None else free
        self.pieces = trials["pieces"].shape[1]
        self.seen: dict[bytes, int] = {}
        self.latest = start[self.free]
        self.normals, self.offsets = np.empty((0, len(self.free))), np.empty(0)

    def run(self, ask: Ask) -> int:
        """The number of the best design on the way."""
        self.ask, whole = ask, self.allowance
        if not self._fails_flag(self._numbers(self.latest[None]))[0] and len(self.free):
            self.allowance = max(whole / 2, whole - _STEPS_BACK * (len(self.free) + 2))
            self._follow(self._lower_goal if self.pieces == 1 else self._lower_worst_piece, self.tolerance)
            # SLSQP nears a curved margin from outside, so it is led to the nearest place within.
            self.allowance, end = whole, self.latest
            if end.tobytes() not in self.seen or self.trials["violation"][self.seen[end.tobytes()]]:
                self._follow(functools.partial(self._approach, end), self.tolerance / 2)
        return self.trials.best(np.array(list(self.seen.values())))

    def _lower_goal(self, tolerance: float) -> np.ndarray:
        return self._slsqp(lambda x: self._at(x)[0], lambda x: self._slopes(x)[0].copy(), tolerance)

    def _approach(self, end: np.ndarray, tolerance: float) -> np.ndarray:
        return self._slsqp(lambda x: (x - end) @ (x - end) / 2, lambda x: x - end, tolerance)

    def _margins(self, place: np.ndarray) -> np.ndarray:
        return np.append(self._at(place)[self.pieces :], self.offsets - self.normals @ place)

    def _margin_slopes(self, place: np.ndarray) -> np.ndarray:
        return np.vstack([self._slopes(place)[self.pieces :], -self.normals])

    def _slsqp(self, cost: Callable[..., Any], slopes: Callable[..., Any], tolerance: float) -> np.ndarray:
        margins = {"type": "ineq", "fun": self._margins, "jac": self._margin_slopes}
        found = minimize(
            cost,
            self.latest,
            jac=slopes,
            method="SLSQP",
            bounds=[(0.0, 1.0)] * len(self.free),
            constraints=[margins] if len(self._margins(self.latest)) else [],
            options={"ftol": tolerance, "maxiter": 200},
        )
        return np.asarray(found.x)

    def _lower_worst_piece(self, tolerance: float) -> np.ndarray:
        """Lower a ceiling that no piece may exceed. It is a further variable, and then nothing has a kink."""

        def margins(x: np.ndarray) -> np.ndarray:
            return np.append(x[-1] - self._at(x[:-1])[: self.pieces], self._margins(x[:-1]))

        def slopes(x: np.ndarray) -> np.ndarray:
            rows = np.vstack([-self._slopes(x[:-1])[: self.pieces], self._margin_slopes(x[:-1])])
            return np.column_stack([rows, np.arange(len(rows)) < self.pieces])

        found = minimize(
            lambda x: x[-1],
            np.append(self.latest, self._at(self.latest)[: self.pieces].max()),
            jac=lambda x: np.eye(len(x))[-1],
            method="SLSQP",
            bounds=[(0.0, 1.0)] * len(self.free) + [(-np.inf, np.inf)],
            constraints=[{"type": "ineq", "fun": margins, "jac": slopes}],
            options={"ftol": tolerance, "maxiter": 200},
        )
        return np.asarray(found.x[:-1])

    def _follow(self, solve: Callable[[float], np.ndarray], tolerance: float) -> None:
        """Solve from the latest place, and again after each limit that is met."""
        with contextlib.suppress(_EndedError):
            for _ in range(_MOST_PLANES):
                before = self._at(self.latest)
                try:
                    found = solve(tolerance)
                    self.latest = found if found.tobytes() in self.seen else self.latest
                    return
                except _BlockedError as blocked:
                    is_new = self._learn_limit(blocked.args[0])
                if not is_new and np.abs(self._at(self.latest) - before).max() < 100 * tolerance:
                    return  # it only creeps along a curved limit

    def _learn_limit(self, beyond: np.ndarray) -> bool:
        """Go as far as the limit, and tell whether it is another than those known."""
        back = self.latest + _BACK * (self.start[self.free] - self.latest)
        inside, outside = self._points(np.array([back, beyond]))
        if not self.limits.passes(inside[None])[0]:
            inside = self._points(self.latest[None])[0]
        point, normal = self.limits.between(inside, outside, self.free)
        place = point[self.free]
        if normal is None:
            self.latest = (inside[self.free] + place) / 2
            return True
        others = self.normals @ normal < _SAME_PLANE
        self.normals = np.vstack([self.normals[others], normal])
        self.offsets = np.append(self.offsets[others], normal @ place - _CLEARANCE)
        self.latest = np.clip(place - 2 * _CLEARANCE * normal, 0.0, 1.0)
        return bool(others.all())

    def _points(self, places: np.ndarray) -> np.ndarray:
        points = np.tile(self.start, (len(places), 1))
        points[:, self.free] = places
        return points

    def _numbers(self, places: np.ndarray) -> np.ndarray:
        new = np.array([place for place in places if place.tobytes() not in self.seen])
        if len(new):
            if self.seen and len(self.seen) + len(new) > self.allowance:
                raise _EndedError
            numbers = self.ask(self._points(new)).tolist()
            self.seen |= zip((place.tobytes() for place in new), numbers, strict=True)
        return np.array([self.seen[place.tobytes()] for place in places])

    def _fails_flag(self, numbers: np.ndarray) -> np.ndarray:
        return self.trials["violation"][numbers] >= 1

    def _values(self, numbers: np.ndarray) -> np.ndarray:
        """For each design the pieces of its cost, then its margins."""
        margins = np.clip(self.trials["margins"][numbers], -MISSED, MISSED)
        margins -= np.minimum(self.tolerance, self.trials.room / 2)
        pieces = np.where(self._fails_flag(numbers)[:, None], MISSED, self.trials.cost(numbers, "pieces"))
        return np.column_stack([pieces, margins])

    def _at(self, place: np.ndarray) -> np.ndarray:
        if place.tobytes() not in self.seen:
            if not np.isfinite(place).all():
                raise _EndedError
            if not self.limits.passes(self._points(place[None]))[0]:
                raise _EndedError if np.array_equal(place, self.latest) else _BlockedError(place.copy())
        return self._values(self._numbers(place[None]))[0]

    def _slopes(self, place: np.ndarray) -> np.ndarray:
        here = self._numbers(place[None])
        if self._fails_flag(here)[0]:
            raise _EndedError
        self.latest = place.copy()
        steps = np.where(place + _STEP > 1, -_STEP, _STEP)
        steps = np.where(self._fails_flag(self._numbers(place + np.diag(steps))), -steps, steps)
        numbers = self._numbers(place + np.diag(steps))
        slopes = (self._values(numbers) - self._values(here)) / steps[:, None]
        return np.where(self._fails_flag(numbers)[:, None], 0.0, slopes).T
