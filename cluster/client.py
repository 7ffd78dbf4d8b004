"""A pool on a dask.distributed cluster: the caller's client, or one of our own to a running scheduler."""

import asyncio
import concurrent.futures
import contextlib
import functools
import json
import logging
import pickle
import queue
import time
import uuid
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, Self

import cloudpickle
from dask.delayed import Delayed
from distributed import Client, KilledWorker, Security
from distributed.utils import silence_logging_cmgr

from .pool import PoolError, WorkerLostError
from .worker_task import Report, pack

log = logging.getLogger("metasweep")

Ticket = concurrent.futures.Future[Report]

_LOST = "the connection to the dask scheduler was lost"
_NOTHING = pickle.dumps(bool)
_LOSSES = 5  # of workers under one task, before it is given up
_TICK = 0.25  # seconds
_FIRST_WORD, _FIRST_WARNING, _LONGEST_SILENCE = 5.0, 60.0, 900.0  # seconds into a wait


class ClientPool:
    """Tasks on a client's workers. Each result is fetched and dropped at once, so none dies with a worker."""

    remote = True
    #: Seconds without any worker, after which the run stops.
    max_wait = 86_400.0

    def __init__(self, client: Client | None = None) -> None:
        self.client: Any = client
        #: The threads of each worker, by its address.
        self.workers: dict[str, int] = {}
        #: The tasks that are still to end, once that is known.
        self.backlog: int | None = None
        #: Lines for the user, from any thread.
        self.news: queue.SimpleQueue[str] = queue.SimpleQueue()
        self.window = 2
        self._checks: tuple[bytes, ...] = ()
        self._flying: set[Ticket] = set()
        self._landing: queue.SimpleQueue[Ticket] = queue.SimpleQueue()
        self._landed: list[Ticket] = []
        self._seconds = 0.0
        self._last_end = self._last_worker = time.monotonic()

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            self.start(stack)
            stack.callback(self._abandon, self._soon(self._count_workers()))
            self._stack = stack.pop_all()
        self._last_end = self._last_worker = time.monotonic()
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.close()

    def start(self, stack: contextlib.ExitStack) -> None:
        """Get a client and workers, and put on the stack what ends them."""

    def watch(self) -> None:
        """Called often during a wait. It raises if waiting is of no use."""
        if self.client.status != "running":
            raise PoolError(_LOST)

    def why_no_workers(self) -> str:
        return f"the scheduler at {self.client.scheduler.address} has none"

    @property
    def capacity(self) -> int:
        return sum(self.client.nthreads().values())

    @property
    def task_seconds(self) -> float:
        """How long a task takes, going by the latest ones and by those under way."""
        return max(self._seconds, time.monotonic() - self._last_end if self.workers else 0.0)

    def expect(self, tasks: int) -> None:
        self.backlog, self._seconds, self._last_end = tasks, 0.0, time.monotonic()

    def vet(self, check: Callable[[], None], tell: Callable[[str], None]) -> None:
        self._checks += (cloudpickle.dumps(check),)
        self._finish({self._launch(_NOTHING)}, tell)  # alone, since a check may fill a shared cache
        self.workers = self.client.nthreads()
        self._finish({self._track(self._visit(address)) for address in self.workers}, tell)

    async def _visit(self, address: str) -> Report:
        """Have one worker make its checks, unless it leaves first: dask would wait for it for ever."""
        visit = asyncio.ensure_future(self._see_through(_NOTHING, workers=[address]))
        try:
            while address in self.workers and not visit.done():
                await asyncio.wait([visit], timeout=_TICK)
            return visit.result() if visit.done() else Report()
        finally:
            visit.cancel()

    def _finish(self, tickets: set[Ticket], tell: Callable[[str], None]) -> None:
        while tickets:
            for ticket in self.wait(tickets, tell):
                tickets.remove(ticket)
                try:
                    self.take(ticket)
                except WorkerLostError as error:
                    raise PoolError(f"the model cannot be loaded on the workers: {error}") from None

    def submit(self, task: Delayed) -> Ticket:
        call = functools.partial(task.compute, scheduler="synchronous", optimize_graph=False)
        return self._launch(cloudpickle.dumps(call))

    def _launch(self, task: bytes) -> Ticket:
        return self._track(self._see_through(task))

    def _track(self, coroutine: Any) -> Ticket:
        ticket: Ticket = self._soon(coroutine)
        self._flying.add(ticket)
        ticket.add_done_callback(self._landing.put)
        return ticket

    def _soon(self, coroutine: Any) -> Any:
        return asyncio.run_coroutine_threadsafe(coroutine, self.client.loop.asyncio_loop)

    async def _see_through(self, task: bytes, workers: list[str] | None = None) -> Report:
        """Run a task. dask blames a death on every task of the worker, so each gets a trial apart."""
        for losses in range(_LOSSES):
            packed, key = pack(self._checks, task, apart=losses > 0), f"metasweep-{uuid.uuid4().hex}"
            future = self.client.submit(
                pickle.loads, packed, key=key, priority=losses, fifo_timeout=0, workers=workers
            )
            try:
                return pickle.loads(await future)  # type: ignore[no-any-return]
            except KilledWorker:
                continue
            except (ImportError, AttributeError) as error:
                problem = f"a worker lacks metasweep, or has another version of it ({error})"
            except Exception as error:
                problem = f"the dask cluster dropped a task ({type(error).__name__}: {error})"
                problem = problem if self.client.status == "running" else _LOST
            finally:
                future.release()
            return Report(error=PoolError(problem))
        why = f"{_LOSSES} workers were lost while they had it; it may need more memory or walltime"
        return Report(error=WorkerLostError(why))

    async def _count_workers(self) -> None:
        while self.client.status == "running":
            with contextlib.suppress(OSError):
                self.workers = await self.client.nthreads()
                self.window = 2 * max(1, sum(self.workers.values()))
            await asyncio.sleep(2 * _TICK)

    def _abandon(self, counter: Ticket) -> None:
        for ticket in (counter, *self._flying):
            ticket.cancel()

    def wait(self, tickets: Collection[Any], tell: Callable[[str], None]) -> Collection[Any]:
        window, start, next_word = self.window, time.monotonic(), _FIRST_WORD
        while True:
            while not self.news.empty():
                tell(self.news.get())
            self.watch()
            with contextlib.suppress(queue.Empty):
                if not any(ticket in tickets for ticket in self._landed):
                    self._landed.append(self._landing.get(timeout=_TICK))
                while True:
                    self._landed.append(self._landing.get_nowait())
            now, ended = time.monotonic(), [ticket for ticket in self._landed if ticket in tickets]
            if self.workers or ended:
                self._last_worker = now
            if ended or self.window > window:
                self._landed = [ticket for ticket in self._landed if ticket not in tickets]
                return ended
            if now - self._last_worker > self.max_wait:
                raise PoolError(f"there was no worker for {_span(self.max_wait)}: {self.why_no_workers()}")
            if now - start >= next_word:
                self._explain(now - start, tell)
                next_word += min(2 * next_word, _LONGEST_SILENCE)

    def _explain(self, waited: float, tell: Callable[[str], None]) -> None:
        if not self.workers:
            say = tell if waited < _FIRST_WARNING else log.warning
            say(f"Waiting for workers ({_span(waited)}): {self.why_no_workers()}.")
        elif waited > max(_FIRST_WARNING, 3 * self._seconds):
            log.warning(
                f"No block has ended for {_span(waited)} on {len(self.workers)} worker(s). "
                "They are compiling kernels, or busy with other work, or the model is slow or stuck."
            )

    def take(self, ticket: Any) -> Any:
        self._flying.remove(ticket)
        report: Report = ticket.result()
        self._last_end = time.monotonic()
        self._seconds += (report.seconds - self._seconds) * (0.1 if self._seconds else 1.0)
        if self.backlog:
            self.backlog -= 1
        if report.error is not None:
            raise report.error
        return report.value


class SchedulerPool(ClientPool):
    """A running cluster, by its scheduler's address or scheduler file. It is left running."""

    def __init__(self, address: str, ca_file: str | None, cert: str | None, key: str | None) -> None:
        super().__init__()
        self.address = address
        files = {"tls_ca_file": ca_file, "tls_client_cert": cert, "tls_client_key": key}
        self._files = {name: path for name, path in files.items() if path}

    def start(self, stack: contextlib.ExitStack) -> None:
        stack.enter_context(silence_logging_cmgr(logging.CRITICAL))
        address = self.address
        try:
            if Path(address).is_file():
                address = json.loads(Path(address).read_bytes())["address"]
            if "://" not in address and self._files:
                address = f"tls://{address}"
            if address.startswith("inproc://"):
                raise ValueError("only its own process can reach it")
            client = Client(address, security=Security(**self._files), set_as_default=False)
        except (OSError, ValueError, TypeError, KeyError, RuntimeError) as error:
            hint = "Check the address, and that the scheduler runs"
            if str(address).startswith("tls://"):
                hint += " and takes the keys in --tls-ca-file, --tls-cert and --tls-key"
            raise PoolError(
                f"cannot connect to the scheduler at {address} ({str(error).rstrip('.')}). {hint}"
            ) from None
        self.client = client
        stack.callback(client.close)


def _span(seconds: float) -> str:
    size, unit = (1, "s") if seconds < 120 else (60, "min") if seconds < 7200 else (3600, "h")
    return f"{seconds / size:.0f} {unit}"
