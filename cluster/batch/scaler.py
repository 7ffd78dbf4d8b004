"""Workers in the jobs of a batch queue.

dask's own scaling does not look at the queue: it misses a job that is refused, or cancelled before it starts,
and waits for ever. Here a thread compares the queue's list with the jobs that are wanted.
"""

import contextlib
import logging
import math
import socket
import threading
import time
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from ..dask_cluster.scheduler import OwnSchedulerExecutor
from ..executor import TICK, ClusterError
from .commands import Entry
from .driver_address import own_hosts, published, running_driver
from .logs import has_log, last_lines
from .site import Site

log = logging.getLogger("metasweep")

_MOST_FAILURES = 3  # jobs in a row that end without a worker, before the run stops
_WORTH_A_JOB = 60.0  # seconds of work for each of its cores
_LISTING_LAG = 10.0  # seconds for which a new job may be missing from the queue's list
_LONGEST_PAUSE = 30.0  # seconds between looks at the queue
_OUT_OF_REACH = 20.0  # seconds for which a job may run on after its worker has left, before it is cancelled
_ENDING_SECONDS = 60.0  # for which a job that is ending counts; on a dead node it may never end
_FIRST_ANSWER_SECONDS = 300.0  # for the queue to answer at all; longer than a controller's restart


@dataclass
class _SubmittedJob:
    """``lost`` is since when it has run without its worker, and ``ending`` since when it has been ending."""

    stem: str
    at: float
    entry: Entry | None = None
    lost: float | None = None
    ending: float | None = None


class BatchExecutor(OwnSchedulerExecutor):
    def __init__(self, site: Site, paths: Iterable[Path] = ()) -> None:
        super().__init__(paths)
        self.site, self.records = site, site.records
        self.max_wait = site.profile.max_wait
        #: The files' stems, by number, of waiting jobs that an earlier driver has left or the next is to get.
        self.passed_on: Mapping[str, str] = {}
        self.handing_over = False
        self._jobs: dict[str, _SubmittedJob] = {}
        self._stopping = threading.Event()
        self._failure: Exception | None = None
        self._trouble = self._said = ""
        self._failed_in_a_row = self._joined = self._refusals = 0
        self._not_before = 0.0
        self._listed = False  # whether every job that may be ours has been seen in the queue's list
        self._has_answered = False
        self._first_asked: float | None = None

    def check_profile(self) -> None:
        """Raise if the queue does not take the profile's jobs."""
        self.records.queue.check(self.site.worker_job())

    def start(self, stack: contextlib.ExitStack) -> None:
        self.site.prepare()
        # The store's lock may not reach across nodes. Its jobs would be cancelled here, as strays.
        if host := running_driver(self.site.folder):
            raise ClusterError(f"{self.site.store} is in use by a run on {host}. Wait for it, or stop it")
        self.check_profile()
        self.records.remove_keys()  # those of a driver that was killed outright
        self._jobs = {number: _SubmittedJob(stem, -math.inf) for number, stem in self.passed_on.items()}
        self.start_scheduler(stack, own_hosts(self.site.profile.of_driver().interface), self.site.folder)
        stack.enter_context(published(self.site.folder, self.addresses, self.keys))
        manager = threading.Thread(target=self._manage_jobs, name="metasweep-jobs")
        stack.callback(lambda: manager.join() if manager.is_alive() else None)
        stack.callback(self._stopping.set)
        manager.start()
        self.news.put(f"The logs of the worker jobs are in {self.site.folder}")

    @property
    def capacity(self) -> int:
        return self.site.profile.jobs[1] * self.site.profile.cores

    def check_health(self) -> None:
        super().check_health()
        if self._failure is not None:
            raise self._failure

    def why_no_workers(self) -> str:
        states = Counter(str(job.entry or "submitted") for job in list(self._jobs.values()))
        parts = [
            f"{count} job(s) {'running, and not connected yet' if state == 'running' else state}"
            for state, count in states.items()
        ]
        return "; ".join([*parts, *filter(None, [self._trouble])]) or "a new job is about to be submitted"

    def _manage_jobs(self) -> None:
        """Keep the wanted jobs, and cancel them at the end. A second Ctrl-C does not reach this thread."""
        seen, changed, looked = None, 0.0, -math.inf
        try:
            while not self._stopping.is_set():
                now, state = time.monotonic(), (self.worker_names.names(), set(self._jobs))
                if state != seen:
                    seen, changed = state, now
                if now - looked >= min(max(1.0, (now - changed) / 5), _LONGEST_PAUSE):
                    self._read_queue()
                    looked = time.monotonic()
                self._adjust()
                self._stopping.wait(TICK)
        except Exception as error:
            self._failure = error
        finally:
            self._clear()

    def _read_queue(self) -> None:
        try:
            entries = self.records.entries("worker", self._jobs)
        except ClusterError as error:
            self._note_silence(error)
            return
        self._has_answered = True
        # Strays are those of a driver that was killed, and those that the queue took and did not confirm.
        strays = [n for n, entry in entries.items() if n not in self._jobs and entry.state != "ending"]
        self.records.cancel(strays)
        self._listed = not strays
        self._trouble = self._trouble if self._refusals else ""
        for number, job in list(self._jobs.items()):
            if number in entries:
                self._follow(number, job, entries[number])
            elif job.entry or job.stem in self.worker_names.joined or _since(job.at) > _LISTING_LAG:
                self._forget_job(number, job)

    def _note_silence(self, error: ClusterError) -> None:
        """A queue that has answered once is waited for. One that never has is not reached from this host."""
        self._trouble = f"the queue does not answer: {error}"
        if self._first_asked is None:
            self._first_asked = time.monotonic()
        is_hopeless = not self._has_answered and not self.worker_names.present
        if is_hopeless and _since(self._first_asked) > _FIRST_ANSWER_SECONDS:
            raise ClusterError(
                f"the queue has never answered on {socket.gethostname()}: {error}. Where compute nodes "
                "cannot submit jobs, use `metasweep run --cluster` on a login node"
            )

    def _follow(self, number: str, job: _SubmittedJob, entry: Entry) -> None:
        job.entry, present = entry, job.stem in self.worker_names.names()
        if entry.state == "queued" and not present:  # perhaps again, after pre-emption
            self.worker_names.joined.discard(job.stem)
        has_joined = job.stem in self.worker_names.joined
        lost = entry.state == "running" and (has_joined or entry.unreachable) and not present
        job.lost = (job.lost or time.monotonic()) if lost else None
        if job.ending is not None:
            if entry.state != "ending":
                self.records.cancel([number])  # the first try did not reach the queue
            elif _since(job.ending) > _ENDING_SECONDS:
                del self._jobs[number]  # its record stays
        elif entry.state == "broken":
            self._cancel([number])
            reason = entry.reason or "the queue gives no reason"
            if has_joined:
                self.news.put(f"Job {number} was stopped ({reason}). Another takes its place.")
            else:
                self._count_failure(f"job {number} cannot start: {reason}")
        elif job.lost is not None and _since(job.lost) > _OUT_OF_REACH:
            self._cancel([number])
            self.news.put(f"Job {number} is out of reach. It is cancelled, and another takes its place.")
        elif entry.state == "ending":
            self._note_end(number, job)
            job.ending = time.monotonic()

    def _forget_job(self, number: str, job: _SubmittedJob) -> None:
        del self._jobs[number]
        self.records.forget(job.stem)
        if job.ending is None:
            self._note_end(number, job)

    def _note_end(self, number: str, job: _SubmittedJob) -> None:
        if job.stem not in self.worker_names.joined:
            if number not in self.passed_on:  # which may have started while there was no driver
                self._count_failure(self._why_it_ended(number, job))
        elif _since(job.at) < self.site.profile.retires_after - 1:
            self.news.put(f"Job {number} ended early, and its blocks will be done again.")

    def _why_it_ended(self, number: str, job: _SubmittedJob) -> str:
        path = self.site.folder / f"{job.stem}.log"
        if not has_log(path):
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

    def _count_failure(self, what: str) -> None:
        """Note a job that came to nothing. That ends the run only if it keeps on, and no worker is left."""
        if len(self.worker_names.joined) > self._joined:
            self._failed_in_a_row = 0
        self._failed_in_a_row, self._joined = self._failed_in_a_row + 1, len(self.worker_names.joined)
        others = any(
            job.ending is None and job.entry and job.entry.state != "ending" for job in self._jobs.values()
        )
        hope = self.worker_names.present or (
            others and self._failed_in_a_row < _MOST_FAILURES + self.site.profile.jobs[1]
        )
        if self._failed_in_a_row >= _MOST_FAILURES and not hope:
            raise ClusterError(
                f"{self._failed_in_a_row} worker jobs in a row came to nothing. The last: {what}"
            )
        self._not_before = time.monotonic() + min(2.0 ** min(self._failed_in_a_row - 1, 9), 300.0)
        if self._failed_in_a_row == 1:
            self.news.put(f"A worker job came to nothing, and another will be tried: {what}.")

    def _wanted(self) -> int:
        profile = self.site.profile
        tasks = self.tasks_left or 0
        useful = math.ceil(tasks * min(1.0, self.task_seconds / _WORTH_A_JOB) / profile.cores)
        return min(max(profile.jobs[0], useful), profile.jobs[1])

    def _adjust(self) -> None:
        wanted = self._wanted()
        live = {number: job.stem for number, job in self._jobs.items() if job.ending is None}
        if len(live) > wanted and self.tasks_left is not None:
            # Queued jobs go first. A running one goes only when there is nothing left for it to do.
            present, busy = self.worker_names.names(), self.worker_names.names(busy=True)
            spare = [number for number, stem in live.items() if stem not in present]
            spare = spare if len(live) > 2 * wanted else []  # the estimate wavers
            if self.tasks_left < self.slots:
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
            self._jobs[self.records.submit(job)] = _SubmittedJob(job.stem, time.monotonic())
            self._refusals = 0
        except ClusterError as error:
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
        self.records.cancel(numbers)
        for number in numbers:
            self._jobs[number].ending = time.monotonic()

    def _clear(self) -> None:
        self.passed_on = {
            number: job.stem
            for number, job in self._jobs.items()
            if self.handing_over and job.ending is None and job.stem not in self.worker_names.joined
        }
        own = self._jobs.keys() - self.passed_on.keys()
        self.records.cancel(own)
        try:
            self.records.clear("worker", own=own, spared=self.passed_on)
        except ClusterError as error:
            if own and not self.handing_over:
                log.warning(f"Warning: the job(s) {', '.join(sorted(own))} may be left in the queue: {error}")


def _since(moment: float) -> float:
    return time.monotonic() - moment
