"""A timing sample: a few boxes of the space, which tell what a point costs and whether the model works.

`TimingSample` only chooses the boxes. Each is a small task, so the workers share them and none is waited for.
"""

import itertools
import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ...cluster.call_status import current_call_status
from ...cluster.executor import WorkerLostError
from ...physics.record import Status
from ..space.blocks import BLOCK_SECONDS, Blocks, is_inside, largest_block, overlap
from ..space.layout import TIMED_OUT
from ..space.space import Region, Space
from .block import Results, compute, give_up
from .call_sizer import SHORT_CALL, SLOW_POINT, CallSizer
from .counts import with_result
from .pieces import Piece, Prefill, paste
from .point_cost import PointCost
from .where_sample import WhereSample

#: A box that takes this many seconds is not grown further.
SLOW_SECONDS = 0.25

_FEWEST_PROBES, _MOST_PROBES = 20, 200
_PROBE_SECONDS = 10.0
_REDRAWS = 4  # of a place whose points need no computing
_QUICK_BOX = 0.001  # seconds; enough to choose between one thread and all, which is all that `evaluate` asks
_CHEAP_POINT = 2e-5  # seconds; a block of such points is one call, since cutting it up would show


@dataclass
class BoxTiming:
    """What a box took. ``new`` points were computed, and ``solved`` of them got as far as the kernel."""

    seconds: float
    new: int
    solved: int
    worked: int
    raised: int
    error: str
    results: Results | None
    cut_short: bool


@dataclass(frozen=True, eq=False)
class TimingTask:
    """The task of one box.

    Attributes:
        space: The box's part of the space.
        known: What earlier boxes found in it.
        usual: The seconds beyond which a built-in kernel may have been compiled just now.
    """

    region: Region
    space: Space
    known: Results | None = None
    prefill: Prefill | None = None
    per_call: int = 1
    usual: float = SLOW_SECONDS

    def __call__(self) -> BoxTiming:
        timing = self._time()
        return self._time() if timing.seconds > self.usual and not self.space.model.source else timing

    def _time(self) -> BoxTiming:
        own = bool(self.space.model.source)
        results = self.known.copy() if self.known else Results.empty(self.space)
        if self.prefill is not None:
            self.prefill(self.space, results)
        pending = results.status == Status.PENDING
        sizer = CallSizer(current_call_status(), self.per_call, 2 * BLOCK_SECONDS if own else SHORT_CALL)
        clock = time.perf_counter if own else time.thread_time  # a user's function may wait
        start = clock()
        status = compute(self.space, results, sizer).status
        seconds, new = clock() - start, pending & (status != Status.PENDING) & (status != Status.EXCLUDED)
        worked = int(np.count_nonzero(with_result(status)))
        computed, raised = int(np.count_nonzero(new)), int(np.count_nonzero(new & (status == Status.FAILED)))
        error = next(iter(results.errors.values()), "")
        # A built-in kernel is faster on whole blocks, and nobody counts its calls.
        kept = results if own else None
        return BoxTiming(
            seconds, computed, int(sizer.cost.points), worked, raised, error, kept, not status.all()
        )


@dataclass
class _Place:
    """Where a box grows. Each starts small, since one place tells nothing of the next."""

    centre: int
    size: int = 1
    times: list[float] = field(default_factory=list)
    timing: BoxTiming | None = None
    redraws: int = 0
    settled: bool = False
    closed: bool = False


class TimingSample:
    """At several places across the space, grow a box until its points take that many ``seconds``.

    If points fail before any has worked, single points are probed all over the space instead.

    Attributes:
        cost: Of all the boxes so far, the small ones too.
        pieces: The results, so that a user's function is not called twice for one point.
        flying: The boxes that have been handed out and have not come back, with their places.
    """

    def __init__(
        self, space: Space, prefill: Prefill | None = None, places: int = 8, seconds: float = 0.008
    ) -> None:
        self.space, self.prefill, self.seconds = space, prefill, seconds
        self.where_sample = WhereSample(space)
        self.places = [_Place(centre) for centre in self.where_sample.spread(places)]
        self.pieces: list[Piece] = []
        self.running: dict[TimingTask, _Place | None] = {}
        self.worked = self.raised = self.lost = 0
        self.error, self.cost = "", PointCost()
        self._most = min(space.size, largest_block(space) // 16 or 1)
        self._spare, self._probes = self.where_sample.shuffled(), self._probe_points()
        self._probed, self._tried = False, 0

    def next_task(self, allowed: Callable[[Region], bool] = lambda region: True) -> TimingTask | None:
        """A box to compute now, if there is one."""
        if self.probing:
            for point in self._probes:
                region = Blocks.of_size(self.space, 1).around(point)
                if allowed(region) and not self._is_running(region) and (task := self._task(region, None)):
                    self._tried += 1
                    return task
            self.close_probes()
        for place in () if self.doubtful else self.places:
            while not place.closed and not any(place is other for other in self.running.values()):
                region = Blocks.of_size(self.space, min(place.size, self._most)).around(place.centre)
                if self._is_running(region):
                    break
                if task := self._task(region, place):
                    return task
                self._move(place)
        return None

    def _is_running(self, region: Region) -> bool:
        return any(overlap(region, task.region) is not None for task in self.running)

    def _task(self, region: Region, place: _Place | None) -> TimingTask | None:
        part, known = self.space.part(region), None
        if any(overlap(region, piece[0]) is not None for piece in self.pieces):
            known = paste(Results.empty(part), region, self.pieces)
            if known.status.all():
                return None
        timing = place and place.timing
        usual = max(8 * self.seconds, 6 * timing.seconds if timing else 0.0)
        task = TimingTask(region, part, known, self.prefill, 8 * (timing.solved if timing else 0) or 1, usual)
        self.running[task] = place
        return task

    def _move(self, place: _Place) -> None:
        """Go on from a box that had nothing to compute. Growing it could take in many slow points."""
        place.redraws += 1
        if place.timing is not None and place.size < self._most and place.redraws <= _REDRAWS:
            place.size *= 2
        elif place.timing is None and place.redraws <= _REDRAWS:
            place.centre = next(self._spare, place.centre)
        else:
            place.closed = True

    def record(self, task: TimingTask, found: BoxTiming | WorkerLostError) -> Piece | None:
        """Take in a box's outcome, and return its results if they are to be kept."""
        place, results = self.running.pop(task), None
        if isinstance(found, WorkerLostError):
            self.count(lost=1, error=str(found))
            if found.cause == "timeout" and found.call and found.call.points == 1:  # once is enough
                results = task.known.copy() if task.known else Results.empty(task.space)
                give_up(task.space, results, found.call.position, TIMED_OUT, str(found))
            if place is not None:
                place.closed = True
        else:
            self.count(found.worked, found.raised, error=found.error)
            results = found.results
            self.cost.add(PointCost(found.new, found.seconds))
            if place is not None and found.new:
                self._advance(place, found)
            elif place is not None:
                self._move(place)
        if results is None:
            return None
        self.pieces = [piece for piece in self.pieces if not is_inside(piece[0], task.region)]
        self.pieces.append((task.region, results))
        return self.pieces[-1]

    def count(self, worked: int = 0, raised: int = 0, lost: int = 0, error: str = "") -> None:
        """Count points that worked, that the model failed itself, and that crashed or timed out."""
        self.worked, self.raised, self.lost = self.worked + worked, self.raised + raised, self.lost + lost
        self.error = self.error or error

    def _advance(self, place: _Place, timing: BoxTiming) -> None:
        place.timing = timing
        if self.space.model.per_design:  # a box holds a whole design, and a larger one would tell no more
            place.times, place.settled = [timing.seconds], True
        elif timing.seconds > SLOW_SECONDS and timing.new == 1:
            # Another single point tells a slow model from one that is slow to start.
            place.settled = bool(place.redraws) and place.times[-1:] > [SLOW_SECONDS]
            place.centre, place.size, place.redraws = next(self._spare, place.centre), 1, place.redraws + 1
            place.times = [timing.seconds]
        else:
            place.times = [seconds for seconds in place.times if seconds <= SLOW_SECONDS] + [timing.seconds]
            place.settled = place.size >= self._most or _settled(place.times, self.seconds)
            if timing.cut_short:  # after one point, that may have been a slow start
                place.settled |= timing.solved > 1 or min(place.times) > SLOW_POINT
            place.size *= 4
        place.closed = place.closed or place.settled
        if (
            place.settled
            and not self.space.model.source
            and self.cost.seconds > self.mean * self.space.size / 10
        ):
            self.close_places()  # these results are dropped, so the sample must stay small beside the run

    def close_places(self) -> None:
        for place in self.places:
            place.closed = True

    def _probe_points(self) -> Iterator[int]:
        """Two corners, then points at random, for as long as that is quick."""
        start, size = time.perf_counter(), self.space.size
        most = max(_FEWEST_PROBES, min(_MOST_PROBES, size // 10))
        for point in itertools.chain(dict.fromkeys([0, size - 1]), self.where_sample.shuffled()):
            is_late = time.perf_counter() - start > _PROBE_SECONDS
            if self._tried >= (_FEWEST_PROBES if is_late else most):
                return
            yield point

    def close_probes(self) -> None:
        self._probed = True

    @property
    def probing(self) -> bool:
        return not self.worked and not self._probed and self.raised + self.lost > 0

    @property
    def doubtful(self) -> bool:
        """Whether the probes are all out, and so far the model has failed at every point of a fair sample."""
        bad = min(self._tried, self.raised + self.lost + len(self.running))
        fair = bad >= _FEWEST_PROBES or self.raised >= max(1, self.where_sample.live)
        return self._probed and not self.worked and fair

    @property
    def hopeless(self) -> bool:
        return self.doubtful and not self.running

    def rates(self, solved: bool = False) -> list[float]:
        """The seconds for a point at each place or, with ``solved``, at those where the kernel was needed."""
        timed = [(place, place.timing) for place in self.places if place.timing is not None]
        if solved:
            timed = self._solving() or timed
        sure = [timing for place, timing in timed if place.settled or timing.seconds > SLOW_SECONDS]
        return [timing.seconds / timing.new for timing in sure or [timing for _, timing in timed]]

    @property
    def mean(self) -> float:
        return statistics.fmean(self.rates() or [0.0])

    @property
    def typical(self) -> float:
        """The seconds for a point by which to size blocks. Those in a costly corner are shared out anyway."""
        return statistics.median_high(self.rates(solved=True) or [SLOW_SECONDS if self.running else 0.0])

    def _solving(self) -> list[tuple[_Place, BoxTiming]]:
        return [(place, place.timing) for place in self.places if place.timing and place.timing.solved]

    @property
    def kernel_cost(self) -> PointCost:
        """That of a point which needs the kernel. Each place counts alike, whatever the size of its box."""
        costs = [timing.seconds / timing.solved for _, timing in self._solving()]
        return PointCost(len(costs), sum(costs))

    @property
    def per_call(self) -> int | None:
        """The points for one call of the kernel: few, but enough to make up for its fixed cost."""
        if not (cost := self.kernel_cost):
            return 1
        fixed = min(min(place.times) for place, _ in self._solving())
        call = min(BLOCK_SECONDS, max(SHORT_CALL, 20 * fixed))
        return None if cost.per_point < _CHEAP_POINT else cost.points_in(call)


def sample_cost(space: Space, places: int) -> PointCost:
    """The cost of a point that needs the kernel, from a very short sample in this thread."""
    sample = TimingSample(space, places=places, seconds=_QUICK_BOX)
    while task := sample.next_task():
        sample.record(task, task())
        if sample.probing:
            break
    return sample.kernel_cost


def _settled(times: list[float], seconds: float) -> bool:
    """Whether the last of the times of boxes, each four times the one before, is the cost of its points.

    It is not while the fixed cost of a call prevails, nor if it jumped as a pause of the process makes it.
    """
    *before, last = times
    if last > SLOW_SECONDS:
        return last > 4 * SLOW_SECONDS or bool(before and last < 6 * before[-1])
    return bool(before) and max(seconds, 3 * min(before)) < last < 6 * before[-1]
