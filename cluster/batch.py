"""Workers in the jobs of a batch queue.

dask's own scaling does not look at the queue: it misses a job that is refused, or cancelled before it starts,
and waits for ever. Here a thread compares the queue's list with the jobs that are wanted.
"""

import contextlib
import logging
import math
import threading
import time
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from .contact import own_hosts, published
from .owned import OwnedPool
from .pool import TICK, PoolError
from .queues import Entry, last_lines
from .site import Site

log = logging.getLogger("metasweep")

_STRIKES = 3  # jobs in a row that end without a worker, before the run stops
_WORTH_A_JOB = 60.0  # seconds of work for each of its cores
_LISTING_LAG = 10.0  # seconds for which a new job may be missing from the queue's list
_LONGEST_PAUSE = 30.0  # seconds between looks at the queue
_OUT_OF_REACH = 20.0  # seconds for which a job may run on after its worker has left, before it is cancelled
_ENDING_SECONDS = 60.0  # for which a job that is ending counts; on a dead node it may never end


@dataclass
class _Sent:
    """``lost`` is since when it has run without its worker, and ``ending`` since when it has been ending."""

    stem: str
    at: float
    entry: Entry | None = None
    lost: float | None = None
    ending: float | None = None


class BatchPool(OwnedPool):
    def __init__(self, site: Site, paths: Iterable[Path] = ()) -> None:
        super().__init__(paths)
        self.site, self.ledger = site, site.ledger
        self.max_wait = site.profile.max_wait
        #: The files' stems, by number, of waiting jobs that an earlier driver has left or the next is to get.
        self.passed_on: Mapping[str, str] = {}
        self.handing_over = False
        self._jobs: dict[str, _Sent] = {}
        self._stopping = threading.Event()
        self._failure: Exception | None = None
        self._trouble = self._said = ""
        self._strikes = self._joined = self._refusals = 0
        self._not_before = 0.0
        self._listed = False  # whether every job that may be ours has been seen in the queue's list

    def check(self) -> None:
        """Raise if the queue does not take the profile's jobs."""
        self.ledger.queue.check(self.site.worker_job(), self.site.folder)

    def start(self, stack: contextlib.ExitStack) -> None:
        self.site.prepare()
        self.check()
        self.ledger.remove_keys()  # those of a driver that was killed outright
        self._jobs = {number: _Sent(stem, -math.inf) for number, stem in self.passed_on.items()}
        self.start_scheduler(stack, own_hosts(self.site.profile.of_driver().interface), self.site.folder)
        stack.enter_context(published(self.site.folder, self.addresses, self.keys))
        keeper = threading.Thread(target=self._keep, name="metasweep-jobs")
        stack.callback(lambda: keeper.join() if keeper.is_alive() else None)
        stack.callback(self._stopping.set)
        keeper.start()
        self.news.put(f"The logs of the worker jobs are in {self.site.folder}")

    @property
    def capacity(self) -> int:
        return self.site.profile.jobs[1] * self.site.profile.cores

    def watch(self) -> None:
        super().watch()
        if self._failure is not None:
            raise self._failure

    def why_no_workers(self) -> str:
        states = Counter(str(sent.entry or "submitted") for sent in list(self._jobs.values()))
        parts = [
            f"{count} job(s) {'running, and not connected yet' if state == 'running' else state}"
            for state, count in states.items()
        ]
        return "; ".join([*parts, *filter(None, [self._trouble])]) or "a new job is about to be submitted"

    def _keep(self) -> None:
        """Keep the jobs until the end, then cancel them. A second Ctrl-C does not reach this thread."""
        seen, changed, looked = None, 0.0, -math.inf
        try:
            while not self._stopping.is_set():
                now, state = time.monotonic(), (self.register.names(), set(self._jobs))
                if state != seen:
                    seen, changed = state, now
                if now - looked >= min(max(1.0, (now - changed) / 5), _LONGEST_PAUSE):
                    self._look()
                    looked = time.monotonic()
                self._adjust()
                self._stopping.wait(TICK)
        except Exception as error:
            self._failure = error
        finally:
            self._clear()

    def _look(self) -> None:
        try:
            entries = self.ledger.entries("worker", self._jobs)
        except PoolError as error:
            self._trouble = f"the queue does not answer: {error}"
            return
        # Strays are those of a driver that was killed, and those that the queue took and did not confirm.
        strays = [n for n, entry in entries.items() if n not in self._jobs and entry.state != "ending"]
        self.ledger.cancel(strays)
        self._listed = not strays
        self._trouble = self._trouble if self._refusals else ""
        for number, sent in list(self._jobs.items()):
            if number in entries:
                self._follow(number, sent, entries[number])
            elif sent.entry or sent.stem in self.register.joined or _since(sent.at) > _LISTING_LAG:
                self._bury(number, sent)

    def _follow(self, number: str, sent: _Sent, entry: Entry) -> None:
        sent.entry, present = entry, sent.stem in self.register.names()
        if entry.state == "queued" and not present:  # perhaps again, after pre-emption
            self.register.joined.discard(sent.stem)
        lost = entry.state == "running" and sent.stem in self.register.joined and not present
        sent.lost = (sent.lost or time.monotonic()) if lost else None
        if sent.ending is not None:
            if entry.state != "ending":
                self.ledger.cancel([number])  # the first try did not reach the queue
            elif _since(sent.ending) > _ENDING_SECONDS:
                del self._jobs[number]  # the ledger keeps it
        elif entry.state == "broken":
            self._cancel([number])
            self._strike(f"job {number} cannot start: {entry.reason or 'the queue gives no reason'}")
        elif sent.lost is not None and _since(sent.lost) > _OUT_OF_REACH:
            self._cancel([number])
            self.news.put(f"Job {number} is out of reach. It is cancelled, and another takes its place.")
        elif entry.state == "ending":
            self._note_end(number, sent)
            sent.ending = time.monotonic()

    def _bury(self, number: str, sent: _Sent) -> None:
        del self._jobs[number]
        self.ledger.forget(sent.stem)
        if sent.ending is None:
            self._note_end(number, sent)

    def _note_end(self, number: str, sent: _Sent) -> None:
        if sent.stem not in self.register.joined:
            if number not in self.passed_on:  # which may have started while there was no driver
                self._strike(self._post_mortem(number, sent))
        elif _since(sent.at) < self.site.profile.retires_after - 1:
            self.news.put(f"Job {number} ended early, and its blocks will be done again.")

    def _post_mortem(self, number: str, sent: _Sent) -> str:
        path = self.site.folder / f"{sent.stem}.log"
        if not path.exists():
            return (
                f"job {number} left the queue without a log: it was cancelled before it started, "
                f"or its node cannot write to {self.site.folder} (`folder` in the profile)"
            )
        lines = "".join(f"    {line}\n" for line in last_lines(path))
        return (
            f"job {number} ended before its worker reached {' or '.join(self.addresses)}. "
            f"The end of its log:\n{lines}"
            f"Check `setup`, `python` and `interface` in the profile. The log is {path}"
        )

    def _strike(self, what: str) -> None:
        """Note a job that came to nothing. That ends the run only if it keeps on, and no worker is left."""
        if len(self.register.joined) > self._joined:
            self._strikes = 0
        self._strikes, self._joined = self._strikes + 1, len(self.register.joined)
        others = any(
            sent.ending is None and sent.entry and sent.entry.state != "ending"
            for sent in self._jobs.values()
        )
        hope = self.register.present or (others and self._strikes < _STRIKES + self.site.profile.jobs[1])
        if self._strikes >= _STRIKES and not hope:
            raise PoolError(f"{self._strikes} worker jobs in a row came to nothing. The last: {what}")
        self._not_before = time.monotonic() + min(2.0 ** min(self._strikes - 1, 9), 300.0)
        if self._strikes == 1:
            self.news.put(f"A worker job came to nothing, and another will be tried: {what}.")

    def _wanted(self) -> int:
        profile = self.site.profile
        tasks = self.backlog or 0
        useful = math.ceil(tasks * min(1.0, self.task_seconds / _WORTH_A_JOB) / profile.cores)
        return min(max(profile.jobs[0], useful), profile.jobs[1])

    def _adjust(self) -> None:
        wanted = self._wanted()
        live = {number: sent.stem for number, sent in self._jobs.items() if sent.ending is None}
        if len(live) > wanted and self.backlog is not None:
            # Queued jobs go first. A running one goes only when there is nothing left for it to do.
            present, busy = self.register.names(), self.register.names(busy=True)
            spare = [number for number, stem in live.items() if stem not in present]
            spare = spare if len(live) > 2 * wanted else []  # the estimate wavers
            if self.backlog < self.slots:
                spare += [number for number, stem in live.items() if stem in present - busy]
            self._cancel(spare[: len(live) - wanted])
        while len(self._jobs) < wanted and self._listed and time.monotonic() >= self._not_before:
            if self._stopping.is_set():
                return
            self._submit()

    def _submit(self) -> None:
        """The profile has passed its check, so a refusal is a bad hour, or a limit on a user's jobs."""
        job = self.site.worker_job()
        try:
            self._jobs[self.ledger.submit(job)] = _Sent(job.stem, time.monotonic())
            self._refusals = 0
        except PoolError as error:
            self._trouble, self._listed = f"the queue refused a job: {error}", False
            self._refusals += 1
            self._not_before = time.monotonic() + min(2.0 ** min(self._refusals, 9), 2 * _LONGEST_PAUSE)
            if self._jobs:
                self._say_once(f"Going on with {len(self._jobs)} job(s), as {self._trouble}")

    def _say_once(self, news: str) -> None:
        if news != self._said:
            self.news.put(news)
        self._said = news

    def _cancel(self, numbers: list[str]) -> None:
        self.ledger.cancel(numbers)
        for number in numbers:
            self._jobs[number].ending = time.monotonic()

    def _clear(self) -> None:
        self.passed_on = {
            number: sent.stem
            for number, sent in self._jobs.items()
            if self.handing_over and sent.ending is None and sent.stem not in self.register.joined
        }
        own = self._jobs.keys() - self.passed_on.keys()
        self.ledger.cancel(own)
        try:
            self.ledger.clear("worker", own=own, spared=self.passed_on)
        except PoolError as error:
            if own and not self.handing_over:
                log.warning(f"Warning: the job(s) {', '.join(sorted(own))} may be left in the queue: {error}")


def _since(moment: float) -> float:
    return time.monotonic() - moment
