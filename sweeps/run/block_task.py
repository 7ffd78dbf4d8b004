"""The task of one block: make its inputs, compute what is not known yet, write it, return a summary."""

import contextlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from dask.delayed import Delayed

from ...cluster.call_status import current_call_status
from ...physics.record import Limit, Status
from ..compute.block import Results, compute, exclude, give_up
from ..compute.call_sizer import CallSizer
from ..compute.counts import Tally, tally, with_result
from ..compute.pieces import Prefill
from ..compute.point_cost import PointCost
from ..errors import DamageError, RunError
from ..space.layout import CRASHED, TIMED_OUT, reasons
from ..space.space import Space
from ..store.location import Location
from ..store.parts import has_part, read_parts, remove_parts, write_part
from ..store.store import Store
from .task_window import as_delayed

_FAILURES_KEPT = 1000  # for each block
_NONE = np.zeros(0, np.int32)


@dataclass
class BlockSummary:
    """What a task did.

    Attributes:
        counts: Of the whole block, if the task has written it.
        reused, kept: Its points that came from another store, and from an earlier run into this one.
        left: The positions of the points for which it had no time.
        settled: The number of points that it has saved in its part.
        worked, raised, error: Of the points that it has written or saved.
        cost: Of the points that needed the kernel.
        latest, per_call: As its `CallSizer` had them at the end.
    """

    counts: Tally | None = None
    reused: int = 0
    kept: int = 0
    first_failure: dict[str, Any] | None = None
    left: np.ndarray = field(default_factory=lambda: _NONE)
    settled: int = 0
    worked: int = 0
    raised: int = 0
    error: str = ""
    cost: PointCost = field(default_factory=PointCost)
    latest: float = 0.0
    per_call: int | None = None


@dataclass
class _Known:
    """What a task need not compute. ``own`` is a mask of the other points, which it saves if it pauses."""

    results: Results | None = None
    own: np.ndarray | None = None
    reused: int = 0
    kept: int = 0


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
    new_process: bool = False

    @property
    def run(self) -> str:
        return self.part.partition("-")[0]

    def delayed(self) -> Delayed:
        """Its key has the model's name and the block's number and, for a share of a block, its part's."""
        key = (f"{self.space.model.name}-{self.run}", self.number)
        return as_delayed(self, key if self.share is None else (*key, self.part))

    def __call__(self) -> BlockSummary:
        store, sizer = self._store(), CallSizer(current_call_status(), self.per_call, self.seconds)
        known = self._known(store)
        results, own = known.results, known.own
        while True:
            if results is None or not results.status.all():
                results = compute(self.space, results, sizer)
            finished = bool(results.status.all())
            if finished and self.share is None:
                summary = self._write(store, results, saved=own is not None)
                break
            own = np.ones(self.space.shape, bool) if own is None else own
            summary = self._save(store, results, own)
            if finished or not sizer.resume():
                break
        summary.reused, summary.kept, summary.cost = known.reused, known.kept, sizer.cost
        summary.latest, summary.per_call = sizer.latest, sizer.per_call
        return summary

    def unfinished(self) -> np.ndarray:
        """The positions that it has neither found nor saved, for when it has been lost."""
        results = self._known(self._store()).results or Results.empty(self.space)
        self._exclude(results)
        return self._pending(results)

    def give_up(self, position: int, limit: Limit, why: str) -> BlockSummary:
        """Save one point as failed, in place of computing it."""
        results = Results.empty(self.space)
        give_up(self.space, results, position, limit, why)
        return self.keep(results)

    def keep(self, results: Results) -> BlockSummary:
        """Save results that were computed elsewhere or, if they are all of a new block, write it."""
        is_plain = self.share is None and not (
            self.retry or self.reuse
        )  # or its own call must do the counting
        if is_plain and results.status.all():
            return self._write(self._store(), results, saved=bool(self.parts))
        summary = self._save(self._store(), results, np.ones(self.space.shape, bool))
        summary.left = _NONE
        return summary

    def _store(self) -> Store:
        store = Store(self.location)
        if store.identity != self.identity:
            raise RunError(f"{self.location} was replaced by another sweep during the run.")
        return store

    def _known(self, store: Store) -> _Known:
        has_saved = has_part(store, self.number, self.part)  # in an earlier try, on a worker that was lost
        if self.share is None and not (self.retry or self.reuse or self.parts or has_saved):
            return _Known()
        if self.share is None:
            known = self._known_of_block(store)
        else:
            known = _Known(results := Results.empty(self.space))
            results.status[...] = Status.EXCLUDED
            results.status.flat[self.share] = Status.PENDING
        assert known.results is not None
        known.own = known.results.status == Status.PENDING
        if has_saved:
            read_parts(store, self.number, [self.part], known.results, self.run)
        return known

    def _known_of_block(self, store: Store) -> _Known:
        """From the block as it was written, then from the store to reuse, then from the block's parts."""
        results = Results.empty(self.space)
        if self.retry:
            with contextlib.suppress(DamageError):
                results = store.read_block(self.number)
                failed = results.status == Status.FAILED
                results.status[failed], results.arrays["reason"][failed] = Status.PENDING, 0
        known = _Known(results, kept=_settled(results))
        self._exclude(results)
        if self.reuse is not None:
            before = _settled(results)
            self.reuse(self.space, results)
            known.reused = _settled(results) - before
        before, earlier = _settled(results), [name for name in self.parts if not name.startswith(self.run)]
        read_parts(store, self.number, earlier, results, self.run)
        known.kept += _settled(results) - before
        read_parts(
            store, self.number, [name for name in self.parts if name not in earlier], results, self.run
        )
        return known

    def _exclude(self, results: Results) -> None:
        if self.space.where is not None:
            exclude(self.space, results, self.space.values(*self.space.where.names))

    def _pending(self, results: Results) -> np.ndarray:
        """In the order that the kernel likes, so that a stretch of them keeps a design's points together."""
        order = self.space.kernel_order()
        positions = np.arange(self.space.size, dtype=np.int32).reshape(self.space.shape).transpose(order)
        return positions[np.asarray(results.status == Status.PENDING).transpose(order)]

    def _save(self, store: Store, results: Results, own: np.ndarray) -> BlockSummary:
        chosen = np.asarray(own & (results.status != Status.PENDING) & (results.status != Status.EXCLUDED))
        write_part(store, self.number, self.part, results, chosen)
        settled = int(np.count_nonzero(chosen))
        return BlockSummary(
            left=self._pending(results), settled=settled, **self._count_outcomes(results, chosen)
        )

    def _write(self, store: Store, results: Results, saved: bool) -> BlockSummary:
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
        return BlockSummary(tally(arrays), first_failure=first, **self._count_outcomes(results, ...))

    def _count_outcomes(self, results: Results, chosen: Any) -> dict[str, Any]:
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


def _settled(results: Results) -> int:
    """How many points are no longer pending."""
    return int(np.count_nonzero(results.status))


def _plain(value: Any) -> Any:
    """As JSON can hold it: a complex or infinite number becomes text."""
    item = np.asarray(value).item()
    return (
        item if isinstance(item, str) or (not isinstance(item, complex) and np.isfinite(item)) else str(item)
    )
