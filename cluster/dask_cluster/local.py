"""A dask cluster on this machine: a scheduler and a worker in this process, and the worker's processes."""

import contextlib
import importlib.util
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import dask
from tornado import web

from ..threads import usable_cores
from .scheduler import LOOPBACK, OwnSchedulerExecutor
from .tls_keys import read_keys
from .worker import CONFIG, new_worker
from .worker_task import supervisors

_ROUTES = [f"distributed.http.{name}" for name in ("scheduler.info", "health", "statics")]


class LocalClusterExecutor(OwnSchedulerExecutor):
    max_wait = 600.0
    on_other_hosts = False

    def __init__(self, processes: int | None = None, paths: Iterable[Path] = ()) -> None:
        super().__init__(paths)
        self.processes = processes or usable_cores()

    def start(self, stack: contextlib.ExitStack) -> None:
        stack.callback(supervisors.close, self.run)
        with supervisors.of(self.run, self.setup):  # first, so that it warms up while the scheduler starts
            self.start_scheduler(stack, [LOOPBACK], routes=_ROUTES)
        with dask.config.set(CONFIG):
            worker = self._soon(self._start_worker()).result()
        stack.callback(lambda: self._soon(worker.close(executor_wait=False)).result())
        stack.callback(supervisors.close, self.run)
        news = f"{self.processes} worker process(es)"
        if importlib.util.find_spec("bokeh"):
            self.dashboard = f"http://{LOOPBACK}:{self.scheduler.http_server.port}/status"
            news += f"; dask's dashboard: {self.dashboard}"
        self.news.put(news)

    async def _start_worker(self) -> Any:
        placeholder = web.Application([(".*", _Dashboard, {"scheduler": self.scheduler})])
        self.scheduler.http_application.add_application(placeholder)
        return await new_worker(self.addresses[0], read_keys(self.keys), "local", self.processes, LOOPBACK)

    def why_no_workers(self) -> str:
        return "the processes are starting"


class _Dashboard(web.RequestHandler):
    """Loading the dashboard takes longer than starting the cluster, so that waits for its first visitor."""

    def initialize(self, scheduler: Any) -> None:
        self.scheduler = scheduler

    def get(self) -> None:
        from distributed.dashboard.scheduler import connect

        application = self.scheduler.http_application
        application.applications.remove(self.application)
        connect(application, self.scheduler.http_server, self.scheduler, prefix="")
        self.redirect("/status")
