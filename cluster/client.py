"""A pool on a dask.distributed cluster: the caller's client, or one of our own to a running scheduler."""

import asyncio
import concurrent.futures
import contextlib
import dataclasses
import json
import logging
import pickle
import queue
import time
import uuid
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, Self

from dask.delayed import Delayed
from distributed import Client, KilledWorker, Security
from distributed.utils import silence_logging_cmgr

from .board import Call
from .pool import TICK, PoolError, Setup, WorkerLostError
from .reports import NOTHING, Report, pickle_task
from .worker_task import Parcel, dismiss_soon

log = logging.getLogger("metasweep")

Ticket = concurrent.futures.Future[Report]

_LOST = "the connection to the dask scheduler was lost"
_LOSSES = 5  # of workers under one task, before it is given up
_SUSPECT_LOSSES = 3  # after which a task waits its turn, so that it cannot take the other suspects with it
_QUICK_TASK = 2.0  # seconds; longer tasks gain nothing from one that waits behind them, and hold it up
_FIRST_WORD, _FIRST_WARNING, _LONGEST_SILENCE = 5.0, 60.0, 900.0  # seconds into a wait
_FAREWELL_SECONDS = 10.0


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
        #: For how long there has been no worker.
        self.waited = 0.0
        self.run = f"metasweep-{uuid.uuid4().hex}"
        self.setup, self._shared = Setup(), object()
        self._flying: dict[Ticket, str] = {}
        self._calls: dict[str, tuple[Call, float]] = {}
        self._landing: queue.SimpleQueue[Ticket] = queue.SimpleQueue()
        self._landed: list[Ticket] = []
        self._turn = asyncio.Lock()
        self._seconds, self._next_word = 0.0, _FIRST_WORD
        self._last_end = self._last_look = time.monotonic()

    def prepare(self, setup: Setup, shared: object) -> None:
        self.setup, self._shared = setup, shared

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            self.start(stack)
            self.client.subscribe_topic(self.run, self._hear)
            stack.callback(self.leave)
            stack.callback(self._abandon, self._soon(self._count_workers()))
            self._stack = stack.pop_all()
        self._last_end = self._last_look = time.monotonic()
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.close()

    def start(self, stack: contextlib.ExitStack) -> None:
        """Get a client and workers, and put on the stack what ends them."""

    def leave(self) -> None:
        """End our processes on workers that stay."""
        with contextlib.suppress(Exception):  # they also go by themselves, later
            self.client.unsubscribe_topic(self.run)
            if self.client.status == "running":
                self.client.run(dismiss_soon, self.run, on_error="ignore", callback_timeout=_FAREWELL_SECONDS)

    def watch(self) -> None:
        """Called often during a wait. It raises if waiting is of no use."""
        if self.client.status != "running":
            raise PoolError(_LOST)

    def why_no_workers(self) -> str:
        return f"the scheduler at {self.client.scheduler.address} has none"

    @property
    def slots(self) -> int:
        return max(1, sum(self.workers.values()))

    @property
    def capacity(self) -> int:
        return self.slots

    @property
    def window(self) -> int:
        return self.slots * (2 if 0 < self._seconds < _QUICK_TASK and not self._calls else 1)

    @property
    def task_seconds(self) -> float:
        """How long a task takes, going by the latest ones and by those under way."""
        return max(self._seconds, time.monotonic() - self._last_end if self.workers else 0.0)

    def expect(self, tasks: int) -> None:
        if self.backlog is None:
            self._seconds = 0.0  # the pilot's tasks tell nothing of these
        self.backlog = tasks

    def vet(self, tell: Callable[[str], None]) -> None:
        self._finish({self._launch(NOTHING)}, tell)  # alone, since a check may fill a shared cache
        self.workers = self.client.nthreads()
        self._finish({self._track(self._visit(address)) for address in self.workers}, tell)

    async def _visit(self, address: str) -> Report:
        """Have one worker make its check, unless it leaves first: dask would wait for it for ever."""
        visit = asyncio.ensure_future(self._see_through(NOTHING, uuid.uuid4().hex, workers=[address]))
        try:
            while address in self.workers and not visit.done():
                await asyncio.wait([visit], timeout=TICK)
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

    def submit(self, task: Delayed, fresh: bool = False) -> Ticket:
        return self._launch(pickle_task(task, self._shared), fresh)

    def _launch(self, task: bytes, fresh: bool = False) -> Ticket:
        name = uuid.uuid4().hex
        return self._track(self._see_through(task, name, fresh), name)

    def _track(self, coroutine: Any, name: str = "") -> Ticket:
        ticket: Ticket = self._soon(coroutine)
        self._flying[ticket] = name
        ticket.add_done_callback(self._landing.put)
        return ticket

    def _soon(self, coroutine: Any) -> Any:
        return asyncio.run_coroutine_threadsafe(coroutine, self.client.loop.asyncio_loop)

    async def _see_through(
        self, task: bytes, name: str, fresh: bool = False, workers: list[str] | None = None
    ) -> Report:
        """Run a task, and again if its worker is lost. dask blames that on every task of the worker."""
        for losses in range(_LOSSES):
            setup = dataclasses.replace(self.setup, apart=True) if losses or fresh else self.setup
            packed, key = Parcel(self.run, name, setup, task, fresh).packed(), f"metasweep-{uuid.uuid4().hex}"
            async with self._turn if losses >= _SUSPECT_LOSSES else contextlib.nullcontext():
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
                    self._calls.pop(name, None)
            return Report(error=PoolError(problem))
        why = f"{_LOSSES} workers were lost while they had it; it may need more memory or walltime"
        return Report(error=WorkerLostError(why, "jobs"))

    def _hear(self, event: tuple[float, Any]) -> None:
        name, call = event[1]
        if call and name in list(self._flying.values()):
            self._calls[name] = Call(*call), time.monotonic()
        else:
            self._calls.pop(name, None)

    def calls(self) -> dict[Any, Call]:
        now, heard = time.monotonic(), self._calls.copy()
        return {
            ticket: heard[name][0]._replace(seconds=heard[name][0].seconds + now - heard[name][1])
            for ticket, name in self._flying.copy().items()
            if name in heard
        }

    async def _count_workers(self) -> None:
        while self.client.status == "running":
            with contextlib.suppress(OSError):
                self.workers = await self.client.nthreads()
            await asyncio.sleep(2 * TICK)

    def _abandon(self, counter: Ticket) -> None:
        for ticket in (counter, *self._flying):
            ticket.cancel()

    def wait(self, tickets: Collection[Any], tell: Callable[[str], None]) -> Collection[Any]:
        while not self.news.empty():
            tell(self.news.get())
        with contextlib.suppress(queue.Empty):
            if not any(ticket in tickets for ticket in self._landed):
                self._landed.append(self._landing.get(timeout=TICK))
            while True:
                self._landed.append(self._landing.get_nowait())
        self.watch()
        now, ended = time.monotonic(), [ticket for ticket in self._landed if ticket in tickets]
        self.waited = 0.0 if self.workers or ended else self.waited + now - self._last_look
        self._landed, self._last_look = [ticket for ticket in self._landed if ticket not in tickets], now
        if self.waited > self.max_wait:
            raise PoolError(f"there was no worker for {_span(self.max_wait)}: {self.why_no_workers()}")
        if not ended and now - self._last_end >= self._next_word:
            self._explain(now - self._last_end, tell)
            self._next_word += min(2 * self._next_word, _LONGEST_SILENCE)
        return ended

    def _explain(self, silence: float, tell: Callable[[str], None]) -> None:
        if not self.workers:
            say = tell if self.waited < _FIRST_WARNING else log.warning
            say(f"Waiting for workers ({_span(self.waited)}): {self.why_no_workers()}.")
        elif silence > max(_FIRST_WARNING, 3 * self._seconds) and not self._calls:
            log.warning(
                f"No block has ended for {_span(silence)} on {self.slots} worker(s). "
                "They are loading the model or compiling kernels, or are busy with other work."
            )

    def take(self, ticket: Any) -> Any:
        self._calls.pop(self._flying.pop(ticket), None)
        report: Report = ticket.result()
        self._last_end, self._next_word = time.monotonic(), _FIRST_WORD
        self._seconds += (report.seconds - self._seconds) * (0.1 if self._seconds else 1.0)
        return report.result()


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
