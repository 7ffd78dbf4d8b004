"""Running a pilot in a pool, within a budget of time."""

import math
import time

from ..compute.pilot import Pilot
from ..errors import RunError
from .loop import Loop

#: The seconds after which a run makes its store, whatever the pilot has found.
BUDGET = 2.0

_FEWEST_PLACES, _MOST_PLACES = 8, 64
_PROBING_SECONDS = 10.0  # the budget while every point fails: it is better to stop before there is a store


def places_for(workers: int) -> int:
    """One for each worker, within what the driver can store by itself in a moment."""
    return min(max(_FEWEST_PLACES, workers), _MOST_PLACES)


def run_pilot(pilot: Pilot, loop: Loop, budget: float = BUDGET) -> None:
    """Go on until the pilot is content, or for ``budget`` seconds from the first call of a user's function.

    Boxes may still be in flight then. Those of a built-in model are short but for compiling, which any task
    would have to wait for.
    """
    began = math.inf
    while True:
        spent = time.monotonic() - began if pilot.space.model.source else 0.0
        if spent > (max(budget, _PROBING_SECONDS) if pilot.probing else budget):
            return
        while len(loop.running) < loop.pool.slots and (sample := pilot.next_sample()):
            loop.start(sample, sample)
        if not loop.running:
            return
        for sample, found in loop.ended():
            pilot.land(sample, found)
            began = min(began, time.monotonic() - getattr(found, "seconds", 0.0))
        began = min([began, *(time.monotonic() - call.seconds for _, call in loop.calls())])


def refuse_hopeless(pilot: Pilot) -> None:
    if pilot.hopeless:
        raise RunError(
            f"{pilot.space.model.name} failed at all {pilot.raised + pilot.lost:,} points that were tried "
            "across the space, so the run stops here. "
            f"The first error: {pilot.error or 'a search did not converge'}"
        )
