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
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from distributed.utils import get_ip_interface

from .owned import OwnedPool
from .pool import PoolError
from .queues import Entry, last_lines
from .scripts import Job
from .site import Site, job_name

log = logging.getLogger("metasweep")

_STRIKES = 3  # jobs in a row that are refused or end without a worker, before the run stops
_WORTH_A_JOB = 60.0  # seconds of work for each of its cores
_LISTING_LAG = 10.0  # seconds for which a new job may be missing from the queue's list
_LONGEST_PAUSE = 30.0  # seconds between looks at the queue


@dataclass
class _Sent:
    job: Job
    at: float
    entry: Entry | None = None


class BatchPool(OwnedPool):
    def __init__(self, site: Site, paths: Iterable[Path] = ()) -> None:
        super().__init__(paths)
        self.site, self.queue, self.name = site, site.queue, job_name(site.store, "worker")
        self.max_wait = site.profile.max_wait
        self._jobs: dict[str, _Sent] = {}
        self._stopping = threading.Event()
        self._failure: Exception | None = None
        self._trouble = self._said = ""
        self._strikes = self._joined = 0
        self._not_before = 0.0

    def start(self, stack: contextlib.ExitStack) -> None:
        self.site.prepare()
        self.queue.check(self.site.worker_job(), self.site.folder)
        self.queue.clear(self.name)  # those of a driver that was killed outright
        for old in (*self.site.folder.glob("keys-*.pem"), *self.site.folder.glob("worker-*.s[hu]*")):
            old.unlink(missing_ok=True)
        self.start_scheduler(stack, self._host(), self.site.folder)
        keeper = threading.Thread(target=self._keep, name="metasweep-jobs")
        stack.callback(lambda: keeper.join() if keeper.is_alive() else None)
        stack.callback(self._stopping.set)
        keeper.start()
        self.news.put(f"Worker jobs are named {self.name}. Their logs are in {self.site.folder}")

    @property
    def capacity(self) -> int:
        return self.site.profile.jobs[1] * self.site.profile.cores

    def _host(self) -> str:
        """The address at which workers reach this process. It is never found by a call to the outside."""
        interface = self.site.profile.of_driver().interface
        try:
            return str(
                get_ip_interface(interface) if interface else socket.gethostbyname(socket.gethostname())
            )
        except (ValueError, OSError) as error:
            raise PoolError(
                f"the address of {socket.gethostname()} is unknown ({error}). Set `interface` in the profile"
            ) from None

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
        seen, changed, looked = None, 0.0, 0.0
        try:
            while not self._stopping.is_set():
                now, state = time.monotonic(), (self.register.groups(), set(self._jobs))
                if state != seen:
                    seen, changed = state, now
                if self._jobs and now - looked >= min(max(1.0, (now - changed) / 5), _LONGEST_PAUSE):
                    self._look()
                    looked = time.monotonic()
                self._adjust()
                self._stopping.wait(0.25)
        except Exception as error:
            self._failure = error
        finally:
            self._clear()

    def _look(self) -> None:
        try:
            entries = self.queue.entries(self.name)
        except PoolError as error:
            self._trouble = str(error)
            return
        self._trouble = ""
        for number, sent in list(self._jobs.items()):
            joined = sent.job.stem in self.register.joined
            if number in entries:
                sent.entry = entries[number]
            elif sent.entry or joined or time.monotonic() - sent.at > _LISTING_LAG:
                self._forget(number)
                if not joined:
                    self._strike(self._post_mortem(number, sent))
                elif time.monotonic() - sent.at < self.site.profile.retires_after - 1:
                    self.news.put(f"Job {number} ended early, and its blocks will be done again.")

    def _post_mortem(self, number: str, sent: _Sent) -> str:
        path = self.site.folder / f"{sent.job.stem}.log"
        if not path.exists():
            return (
                f"job {number} left the queue without a log: it was cancelled before it started, "
                f"or its node cannot write to {self.site.folder} (`folder` in the profile)"
            )
        lines = "".join(f"    {line}\n" for line in last_lines(path))
        return (
            f"job {number} ended before a worker of it reached {self.address}. The end of its log:\n{lines}"
            f"Check `setup`, `python` and `interface` in the profile. The log is {path}"
        )

    def _strike(self, what: str) -> None:
        """Note a job that came to nothing. That ends the run only if it keeps on, and no worker is left."""
        if len(self.register.joined) > self._joined:
            self._strikes, self._joined = 0, len(self.register.joined)
        self._strikes += 1
        hope = self.register.present or (self._jobs and self._strikes < _STRIKES + self.site.profile.jobs[1])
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
        if len(self._jobs) > wanted:
            # Queued jobs go first. A running one goes only when there is nothing left for it to do.
            present, busy = self.register.groups(), self.register.groups(busy=True)
            spare = [n for n, sent in self._jobs.items() if sent.job.stem not in present]
            spare = spare if len(self._jobs) > 2 * wanted else []  # the estimate wavers
            if (self.backlog or 0) < len(self.workers):
                spare += [n for n, sent in self._jobs.items() if sent.job.stem in present - busy]
            spare = spare[: len(self._jobs) - wanted]
            self.queue.cancel(spare)
            for number in spare:
                self._forget(number)
        while len(self._jobs) < wanted and time.monotonic() >= self._not_before:
            if self._stopping.is_set():
                return
            job = self.site.worker_job(self.address, self.keys)
            try:
                self._jobs[self.queue.submit(job, self.site.folder)] = _Sent(job, time.monotonic())
            except PoolError as error:
                self._remove_files(job)
                self._trouble = f"the queue refused a job: {error}"
                if self._jobs:  # a limit on a user's jobs, most likely: go on with those that were taken
                    self._not_before = time.monotonic() + 2 * _LONGEST_PAUSE
                    self._say_once(f"Going on with {len(self._jobs)} job(s), as {self._trouble}")
                else:
                    self._strike(self._trouble)

    def _say_once(self, news: str) -> None:
        if news != self._said:
            self.news.put(news)
        self._said = news

    def _forget(self, number: str) -> None:
        self._remove_files(self._jobs.pop(number).job)

    def _remove_files(self, job: Job) -> None:
        for suffix in (".sh", ".sub"):
            (self.site.folder / f"{job.stem}{suffix}").unlink(missing_ok=True)

    def _clear(self) -> None:
        self.queue.cancel(list(self._jobs))
        for number in list(self._jobs):
            self._forget(number)
        try:
            self.queue.clear(self.name)
        except PoolError as error:
            log.warning(f"Warning: jobs named {self.name} may be left in the queue: {error}")
