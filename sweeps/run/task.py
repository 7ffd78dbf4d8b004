"""The task of one block: make its inputs, compute what is not known yet, write it, return a receipt."""

import contextlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...physics.record import Status
from ..compute.block import Results, compute, exclude
from ..compute.counts import Tally, tally
from ..compute.pilot import Piece, Prefill, paste
from ..errors import DamageError, RunError
from ..space.layout import RAISED, reasons
from ..space.space import Space
from ..store.location import Location
from ..store.store import Store

_FAILURES_KEPT = 1000  # for each block


@dataclass
class Receipt:
    counts: Tally = field(default_factory=Tally)
    reused: int = 0
    first_failure: dict[str, Any] | None = None


@dataclass(frozen=True)
class BlockTask:
    """It is safe to repeat, and to run twice at once.

    Attributes:
        identity: Of the store that it is meant for.
        space: The block's part of the space.
        pieces: What the pilot computed of it.
        retry: The block has a record of failed points. Its other points are kept.
    """

    location: Location
    identity: tuple[object, ...]
    number: int
    space: Space
    pieces: list[Piece] = field(default_factory=list)
    reuse: Prefill | None = None
    retry: bool = False

    def __call__(self, give_up: str | None = None) -> Receipt:
        """Do the block or, with a reason to ``give_up``, mark its unknown points as failed."""
        store = Store(self.location)
        if store.identity != self.identity:
            raise RunError(f"{self.location} was replaced by another sweep during the run.")
        results, reused = self._known(store)
        if give_up is None:
            results = compute(self.space, results)
        else:
            results = self._abandon(results or Results.empty(self.space), give_up)
        failures = self._failures(results)
        derived = [name for name in store.blockwise if name not in results.arrays]
        values = self.space.values(*derived) if derived else {}
        arrays = results.arrays | {name: np.broadcast_to(values[name], self.space.shape) for name in derived}
        store.write_block(self.number, arrays, failures)
        if self.retry and not failures:
            store.forget_failures(self.number)
        return Receipt(tally(arrays), reused, failures and failures["points"][0])

    def _known(self, store: Store) -> tuple[Results | None, int]:
        if not (self.retry or self.reuse or self.pieces):
            return None, 0
        results = Results.empty(self.space)
        if self.retry:
            with contextlib.suppress(DamageError):
                results = store.read_block(self.number)
                failed = results.status == Status.FAILED
                results.status[failed], results.arrays["reason"][failed] = Status.PENDING, 0
        self._exclude(results)
        before = np.count_nonzero(results.status)
        if self.reuse is not None:
            self.reuse(self.space, results)
        reused = int(np.count_nonzero(results.status) - before)
        return paste(results, store.blocks.region(self.number), self.pieces), reused

    def _exclude(self, results: Results) -> None:
        if self.space.where is not None:
            exclude(self.space, results, self.space.values(*self.space.where.names))

    def _abandon(self, results: Results, why: str) -> Results:
        self._exclude(results)
        unknown = results.status == Status.PENDING
        results.status[unknown] = Status.FAILED
        results.arrays["reason"][unknown] = 1 + reasons(self.space).index(RAISED)
        results.errors |= dict.fromkeys(np.flatnonzero(unknown)[:_FAILURES_KEPT].tolist(), why)
        return results

    def _failures(self, results: Results) -> dict[str, Any] | None:
        failed = np.flatnonzero(results.status.ravel() == np.uint8(Status.FAILED))
        if not len(failed):
            return None
        values = {
            name: np.broadcast_to(value, self.space.shape) for name, value in self.space.values().items()
        }
        limits = reasons(self.space)
        points = [
            {
                "inputs": {name: _plain(value.flat[position]) for name, value in values.items()},
                "error": results.errors.get(position)
                or limits[results.arrays["reason"].flat[position] - 1].message,
            }
            for position in failed[:_FAILURES_KEPT].tolist()
        ]
        return {"count": len(failed), "points": points}


def _plain(value: Any) -> Any:
    """As JSON can hold it: a complex or infinite number becomes text."""
    item = np.asarray(value).item()
    return (
        item if isinstance(item, str) or (not isinstance(item, complex) and np.isfinite(item)) else str(item)
    )
