"""An executor on a dask.distributed cluster, through the caller's client or one of our own."""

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
from collections.abc import Callable, Collection, Coroutine, Hashable
from pathlib import Path
from typing import Any, Self

from distributed import Client, KilledWorker, Security
from distributed.utils import silence_logging_cmgr

from ..call_status import Call
from ..executor import TICK, ClusterError, Future, RemoteExecutor, Tell, WorkerLostError, WorkerSetup
from ..messages import CHECK_ONLY, Reply, pickle_call
from .windows_clock import allow_fine_clock
from .worker_task import Request, close_soon

log = logging.getLogger("metasweep")

_LOST = "the connection to the dask scheduler was lost"
_LOSSES = 5  # of workers under one task, before it is given up
_SUSPECT_LOSSES = 3  # after which a task waits its turn, so that it cannot take the other suspects with it
_QUICK_TASK = 2.0  # seconds; longer tasks gain nothing from one that waits behind them, and hold it up
_FIRST_WORD, _FIRST_WARNING, _LONGEST_SILENCE = 5.0, 60.0, 900.0  # seconds into a wait
_CLOSING_SECONDS = 10.0  # for borrowed workers to hear that the run has ended
_LATEST_WEIGHT = 0.1  # of a task in the running mean of their times, which thus spans about ten


class ClientExecutor(RemoteExecutor):
    """Tasks on a client's workers. Each result is fetched and dropped at once, so none dies with a worker."""

    #: Seconds without any worker, after which the run stops.
    max_wait = 86_400.0
    on_other_hosts = True

    def __init__(self, client: Client | None = None) -> None:
        super().__init__()
        allow_fine_clock()
        self.client: Any = client
        #: The threads of each worker, by its address.
        self.workers: dict[str, int] = {}
        #: The tasks that are still to end, once that is known.
        self.tasks_left: int | None = None
        #: Lines for the user, from any thread.
        self.news: queue.SimpleQueue[str] = queue.SimpleQueue()
        #: For how long there has been no worker.
        self.waited = 0.0
        self.run = f"metasweep-{uuid.uuid4().hex}"
        self.setup, self._shared = WorkerSetup(), object()
        #: The key of each task under way, and each long call with the time of the news, by the try's name.
        self._task_keys: dict[str, Hashable] = {}
        self._calls: dict[str, tuple[Call, float]] = {}
        self._one_suspect_at_a_time = asyncio.Lock()
        self._seconds, self._next_word = 0.0, _FIRST_WORD
        self._last_end = self._last_look = time.monotonic()

    def prepare(self, setup: WorkerSetup, shared: object) -> None:
        self.setup, self._shared = setup, shared

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            self.start(stack)
            self.client.subscribe_topic(self.run, self._on_long_call)
            stack.callback(self.leave)
            stack.callback(self._soon(self._count_workers()).cancel)
            self._stack = stack.pop_all()
        self._last_end = self._last_look = time.monotonic()
        return self

    def _stop(self) -> None:
        self._stack.close()

    def start(self, stack: contextlib.ExitStack) -> None:
        """Get a client and workers, and put on the stack what ends them."""

    def leave(self) -> None:
        """End our processes on workers that stay."""
        with contextlib.suppress(Exception):  # they also go by themselves, later
            self.client.unsubscribe_topic(self.run)
            if self.client.status == "running":
                self.client.run(close_soon, self.run, on_error="ignore", callback_timeout=_CLOSING_SECONDS)

    def check_health(self) -> None:
        """Raise if waiting is of no use."""
        if self.client.status != "running":
            raise ClusterError(_LOST)

    def why_no_workers(self) -> str:
        return f"the scheduler at {self.client.scheduler.address} has none"

    @property
    def slots(self) -> int:
        return max(1, sum(self.workers.values()))

    @property
    def window(self) -> int:
        return self.slots * (2 if 0 < self._seconds < _QUICK_TASK and not self._calls else 1)

    @property
    def task_seconds(self) -> float:
        """How long a task takes, going by the latest ones and by those under way."""
        return max(self._seconds, time.monotonic() - self._last_end if self.workers else 0.0)

    def expect(self, tasks: int) -> None:
        if self.tasks_left is None:
            self._seconds = 0.0  # the timing tasks tell nothing of these
        self.tasks_left = tasks

    def check_workers(self, tell: Tell) -> None:
        first = self._soon(self._run(CHECK_ONLY, "check-worker"))
        self._await_checks({self._track(first)}, tell)  # alone, since a check may fill a shared cache
        self.workers = self.client.nthreads()
        self._await_checks({self._track(self._soon(self._check(address))) for address in self.workers}, tell)

    async def _check(self, address: str) -> None:
        """Have one worker make its check, unless it leaves first: dask would wait for it for ever."""
        check = asyncio.ensure_future(self._run(CHECK_ONLY, "check-worker", workers=[address]))
        try:
            while address in self.workers and not check.done():
                await asyncio.wait([check], timeout=TICK)
            if check.done():
                check.result()
        finally:
            check.cancel()

    def _await_checks(self, checks: set[Future], tell: Tell) -> None:
        while checks:
            ended, checks = concurrent.futures.wait(checks, TICK, concurrent.futures.FIRST_COMPLETED)
            self.after_wait(ended, tell)
            for future in ended:
                try:
                    future.result()
                except WorkerLostError as error:
                    raise ClusterError(f"the model cannot be loaded on the workers: {error}") from None

    def _start(self, call: Callable[[], Any], key: Hashable, new_process: bool) -> Future:
        return self._soon(self._run(pickle_call(call, self._shared), key, new_process))

    def _soon(self, coroutine: Coroutine[Any, Any, Any]) -> Future:
        """Run it in the client's event loop."""
        return asyncio.run_coroutine_threadsafe(coroutine, self.client.loop.asyncio_loop)

    async def _run(
        self, task: bytes, key: Hashable, new_process: bool = False, workers: list[str] | None = None
    ) -> Any:
        """Run a task, and again if its worker is lost. dask blames that on every task of the worker."""
        for losses in range(_LOSSES):
            setup = dataclasses.replace(self.setup, isolated=True) if losses or new_process else self.setup
            request = Request(self.run, uuid.uuid4().hex, setup, task, new_process)
            with contextlib.suppress(KilledWorker):
                async with (
                    self._one_suspect_at_a_time if losses >= _SUSPECT_LOSSES else contextlib.nullcontext()
                ):
                    reply = await self._try_once(request, key, losses, workers)
                    break
        else:
            why = f"{_LOSSES} workers were lost while they had it; it may need more memory or walltime"
            reply = Reply(error=WorkerLostError(why, "jobs"))
        self._last_end, self._next_word = time.monotonic(), _FIRST_WORD
        self._seconds += (reply.seconds - self._seconds) * (_LATEST_WEIGHT if self._seconds else 1.0)
        return reply.result()

    async def _try_once(
        self, request: Request, key: Hashable, priority: int, workers: list[str] | None
    ) -> Reply:
        """The try's name joins the key, or the scheduler would answer with the end of an earlier try."""
        self._task_keys[request.name] = key
        dask_key = (*key, request.name) if isinstance(key, tuple) else (key, request.name)
        future = self.client.submit(
            pickle.loads, request.packed(), key=dask_key, priority=priority, fifo_timeout=0, workers=workers
        )
        try:
            return pickle.loads(await future)  # type: ignore[no-any-return]
        except KilledWorker:
            raise
        except (ImportError, AttributeError) as error:
            problem = f"a worker lacks metasweep, or has another version of it ({error})"
        except Exception as error:
            problem = f"the dask cluster dropped a task ({type(error).__name__}: {error})"
            problem = problem if self.client.status == "running" else _LOST
        finally:
            future.release()
            del self._task_keys[request.name]
            self._calls.pop(request.name, None)
        return Reply(error=ClusterError(problem))

    def _on_long_call(self, event: tuple[float, Any]) -> None:
        name, call = event[1]
        if call and name in self._task_keys:
            self._calls[name] = Call(*call), time.monotonic()
        else:
            self._calls.pop(name, None)

    def running_calls(self) -> dict[Hashable, Call]:
        now, keys = time.monotonic(), self._task_keys.copy()
        return {
            keys[name]: call._replace(seconds=call.seconds + now - told)
            for name, (call, told) in self._calls.copy().items()
            if name in keys
        }

    async def _count_workers(self) -> None:
        while self.client.status == "running":
            with contextlib.suppress(OSError):
                self.workers = await self.client.nthreads()
            await asyncio.sleep(2 * TICK)

    def after_wait(self, ended: Collection[Future], tell: Tell) -> None:
        while not self.news.empty():
            tell(self.news.get())
        self.check_health()
        now = time.monotonic()
        self.waited = 0.0 if self.workers or ended else self.waited + now - self._last_look
        self._last_look = now
        if self.waited > self.max_wait:
            raise ClusterError(f"there was no worker for {_span(self.max_wait)}: {self.why_no_workers()}")
        if not ended and now - self._last_end >= self._next_word:
            self._explain(now - self._last_end, tell)
            self._next_word += min(2 * self._next_word, _LONGEST_SILENCE)

    def _explain(self, silence: float, tell: Tell) -> None:
        if not self.workers:
            say = tell if self.waited < _FIRST_WARNING else log.warning
            say(f"Waiting for workers ({_span(self.waited)}): {self.why_no_workers()}.")
        elif silence > max(_FIRST_WARNING, 3 * self._seconds) and not self._calls:
            log.warning(
                f"No block has ended for {_span(silence)} on {self.slots} worker(s). "
                "They are loading the model or compiling kernels, or are busy with other work."
            )


class AddressExecutor(ClientExecutor):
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
            raise ClusterError(
                f"cannot connect to the scheduler at {address} ({str(error).rstrip('.')}). {hint}"
            ) from None
        self.client = client
        stack.callback(client.close)


def _span(seconds: float) -> str:
    size, unit = (1, "s") if seconds < 120 else (60, "min") if seconds < 7200 else (3600, "h")
    return f"{seconds / size:.0f} {unit}"
