"""The task of one block: make its inputs, compute what is not known yet, write it, return a receipt."""

import contextlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...cluster.board import current_board
from ...physics.record import Limit, Status
from ..compute.block import Results, compute, exclude, give_up
from ..compute.counts import Tally, tally, with_result
from ..compute.pace import Pace
from ..compute.pieces import Prefill
from ..errors import DamageError, RunError
from ..space.layout import CRASHED, TIMED_OUT, reasons
from ..space.space import Space
from ..store.location import Location
from ..store.parts import has_part, read_parts, remove_parts, write_part
from ..store.store import Store

_FAILURES_KEPT = 1000  # for each block
_NONE = np.zeros(0, np.int32)


@dataclass
class Receipt:
    """What a task did.

    Attributes:
        counts: Of the whole block, if the task has written it.
        left: The positions of the points for which it had no time.
        settled: The number of points that it has saved in its part.
        worked, raised, error: Of the points that it has written or saved.
        calls, seconds, latest, per_call: The points that needed the kernel, and the rest of its `Pace`.
    """

    counts: Tally | None = None
    reused: int = 0
    first_failure: dict[str, Any] | None = None
    left: np.ndarray = field(default_factory=lambda: _NONE)
    settled: int = 0
    worked: int = 0
    raised: int = 0
    error: str = ""
    calls: int = 0
    seconds: float = 0.0
    latest: float = 0.0
    per_call: int | None = None


@dataclass(frozen=True, eq=False)
class BlockTask:
    """It is safe to repeat, and to run twice at once. Positions are flat, and count within the block.

    Attributes:
        identity: Of the store that it is meant for.
        space: The block's part of the space.
        part: The name under which it saves points: its run's name, a hyphen, and its own.
        parts: The names of the block's other parts.
        share: The positions to compute and save. Without them, it is to end the block.
        retry: The block has a record of failed points. Its other points are kept.
        seconds: After which it leaves the rest to other tasks.
        fresh: It is a last try, in a new process.
    """

    location: Location
    identity: tuple[object, ...]
    number: int
    space: Space
    part: str
    parts: tuple[str, ...] = ()
    share: np.ndarray | None = None
    reuse: Prefill | None = None
    retry: bool = False
    per_call: int | None = None
    seconds: float = np.inf
    fresh: bool = False

    def __call__(self) -> Receipt:
        store, pace = self._store(), Pace(current_board(), self.per_call, self.seconds)
        results, reused, own = self._known(store)
        while True:
            if results is None or not results.status.all():
                results = compute(self.space, results, pace)
            finished = bool(results.status.all())
            if finished and self.share is None:
                receipt = self._write(store, results, saved=own is not None)
                break
            own = np.ones(self.space.shape, bool) if own is None else own
            receipt = self._save(store, results, own)
            if finished or not pace.resume():
                break
        receipt.reused, receipt.calls, receipt.seconds = reused, pace.points, pace.seconds
        receipt.latest, receipt.per_call = pace.latest, pace.per_call
        return receipt

    def unfinished(self) -> np.ndarray:
        """The positions that it has neither found nor saved, for when it has been lost."""
        results = self._known(self._store())[0] or Results.empty(self.space)
        self._exclude(results)
        return self._pending(results)

    def give_up(self, position: int, limit: Limit, why: str) -> Receipt:
        """Save one point as failed, in place of computing it."""
        results = Results.empty(self.space)
        give_up(self.space, results, position, limit, why)
        return self.keep(results)

    def keep(self, results: Results) -> Receipt:
        """Save results that were computed elsewhere or, if they are all of a new block, write it."""
        if (
            results.status.all() and self.share is None and not (self.retry or self.reuse)
        ):  # a call counts reuse
            return self._write(self._store(), results, saved=bool(self.parts))
        receipt = self._save(self._store(), results, np.ones(self.space.shape, bool))
        receipt.left = _NONE
        return receipt

    def _store(self) -> Store:
        store = Store(self.location)
        if store.identity != self.identity:
            raise RunError(f"{self.location} was replaced by another sweep during the run.")
        return store

    def _known(self, store: Store) -> tuple[Results | None, int, np.ndarray | None]:
        """What need not be computed, how much of it is reused, and a mask of the points that are its own."""
        has_saved = has_part(store, self.number, self.part)  # in an earlier try, on a worker that was lost
        if self.share is None and not (self.retry or self.reuse or self.parts or has_saved):
            return None, 0, None
        results, reused, run = Results.empty(self.space), 0, self.part.partition("-")[0]
        if self.share is not None:
            results.status[...] = Status.EXCLUDED
            results.status.flat[self.share] = Status.PENDING
        else:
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
            read_parts(store, self.number, self.parts, results, run)
        own = results.status == Status.PENDING
        read_parts(store, self.number, [self.part] * has_saved, results, run)
        return results, reused, own

    def _exclude(self, results: Results) -> None:
        if self.space.where is not None:
            exclude(self.space, results, self.space.values(*self.space.where.names))

    def _pending(self, results: Results) -> np.ndarray:
        """In the order that the kernel likes, so that a stretch of them keeps a design's points together."""
        order = self.space.kernel_order()
        positions = np.arange(self.space.size, dtype=np.int32).reshape(self.space.shape).transpose(order)
        return positions[np.asarray(results.status == Status.PENDING).transpose(order)]

    def _save(self, store: Store, results: Results, own: np.ndarray) -> Receipt:
        chosen = np.asarray(own & (results.status != Status.PENDING) & (results.status != Status.EXCLUDED))
        write_part(store, self.number, self.part, results, chosen)
        settled = int(np.count_nonzero(chosen))
        return Receipt(left=self._pending(results), settled=settled, **self._verdict(results, chosen))

    def _write(self, store: Store, results: Results, saved: bool) -> Receipt:
        failures = self._failures(results)
        derived = [name for name in store.blockwise if name not in results.arrays]
        values = self.space.values(*derived) if derived else {}
        arrays = results.arrays | {name: np.broadcast_to(values[name], self.space.shape) for name in derived}
        store.write_block(self.number, arrays, failures)
        if self.retry and not failures:
            store.forget_failures(self.number)
        if saved:
            remove_parts(store, self.number)
        first = failures and failures["points"][0]
        return Receipt(tally(arrays), first_failure=first, **self._verdict(results, ...))

    def _verdict(self, results: Results, chosen: Any) -> dict[str, Any]:
        status, reason = (results.arrays[name][chosen] for name in ("status", "reason"))
        worked = np.count_nonzero(with_result(status))
        lost = [1 + reasons(self.space).index(limit) for limit in (CRASHED, TIMED_OUT)]
        raised = np.count_nonzero(~np.isin(reason[status == np.uint8(Status.FAILED)], lost))
        return {
            "worked": int(worked),
            "raised": int(raised),
            "error": next(iter(results.errors.values()), ""),
        }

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
