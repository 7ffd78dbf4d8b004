"""A run whose driver is itself a job: submitting it, looking at it, and cancelling it.

The frozen sweep may hold a user's code, so it lies in the site's private folder. The store gets a record.
"""

import contextlib
import dataclasses
import json
import pickle
import re
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...cluster.pool import PoolError
from ...cluster.queues import QUEUES, last_lines
from ...cluster.site import Site, job_name
from ..errors import DamageError, InputError, RunError, describe_error
from ..spec.load import Spec
from ..store.admit import resumable
from ..store.create import erase_store
from ..store.format import NOTES, is_ours
from ..store.health import store_status
from ..store.location import Location, StorePath, locate
from ..store.lock import hold, holder
from .choose_pool import module_folders
from .sweep import Options, check_request
from .worker_checks import compare, pickle_with, versions

_RECORD = f"{NOTES}/job.json"
_DRIVER = f"{__name__.partition('.')[0]}.cli.driver"


@dataclass(frozen=True)
class Order:
    """All that a driver needs.

    Attributes:
        paths: Where the modules lie that a user's model imports.
        idle_drivers: How many in a row before this one ran out of time without finishing a block.
    """

    spec: Spec
    site: Site
    options: Options
    paths: list[Path]
    idle_drivers: int = 0

    def freeze(self) -> bytes:
        return pickle.dumps((versions(), [*map(str, self.paths)], pickle_with(self.spec.space.model, self)))

    @staticmethod
    def thaw(path: Path) -> "Order":
        made_by, paths, frozen = pickle.loads(path.read_bytes())
        with queue_errors():
            compare("this job", versions(), made_by, "`submit`")
        sys.path += paths
        try:
            return pickle.loads(frozen)  # type: ignore[no-any-return]
        except Exception as error:
            raise RunError(f"this job cannot load the model ({describe_error(error)}).") from None


@contextlib.contextmanager
def queue_errors() -> Iterator[None]:
    try:
        yield
    except PoolError as error:
        raise RunError(f"{str(error).rstrip('.')}.") from None


def job_scripts(site: Site, with_driver: bool) -> dict[str, str]:
    """The files that a run would submit, by name. The queue is not asked."""
    with queue_errors():
        return (site.driver_job(_DRIVER).files() if with_driver else {}) | site.worker_job().files()


def submit(spec: Spec, site: Site, options: Options) -> dict[str, str] | None:
    """Freeze a sweep and queue its driver. Returns the job's record, or None if the store is complete."""
    location = locate(site.store)
    reuse = check_request(spec, location, options)
    later = dataclasses.replace(options, overwrite=False, reuse=str(reuse.location) if reuse else None)
    frozen = Order(spec, site, later, module_folders(spec)).freeze()
    with queue_errors():
        _refuse_second(site)
        with hold(location):
            _refuse_second(site)  # another submission may have held the lock
            store = None if options.overwrite else resumable(location, spec)
            if store is not None and store.done().all() and not store.failed_blocks():
                return None
            site.prepare()
            for job in (site.worker_job(), site.driver_job(_DRIVER)):
                site.queue.check(job, site.folder)
            if options.overwrite and is_ours(location):  # now, so that every driver can simply resume
                erase_store(location)
            return send(site, frozen)


def _refuse_second(site: Site) -> None:
    name = job_name(site.store, "driver")
    entries = site.queue.entries(name)
    for number, entry in entries.items():
        if entry.state != "ending":
            raise RunError(
                f"{site.store} has a job already: {number} is {entry}. "
                "Follow it with `metasweep status`, or end it with `metasweep cancel`."
            )
    if entries:
        site.queue.clear(name, wait=True)


def send(site: Site, frozen: bytes) -> dict[str, str]:
    """Queue a driver for a frozen order, and note it in the store."""
    for old in [*site.folder.glob("driver-*")]:
        if old.suffix != ".log":
            old.unlink(missing_ok=True)
    job = site.driver_job(_DRIVER)
    Path(job.command[-1]).write_bytes(frozen)
    number = site.queue.submit(job, site.folder)
    record = {"system": site.profile.system, "id": number, "log": str(site.folder / f"{job.stem}.log")}
    try:
        locate(site.store).write(_RECORD, json.dumps(record, indent=1).encode())
    except BaseException:
        site.queue.cancel([number])
        raise
    return record


def _read_record(location: Location) -> dict[str, str] | None:
    """The latest submission. A store may come from anyone, so only a driver's log passes for one."""
    with contextlib.suppress(ValueError, KeyError, TypeError):
        stored = json.loads(location.read(_RECORD) or b"")
        record = {key: str(stored[key]) for key in ("system", "id", "log")}
        if record["system"] in QUEUES and re.fullmatch(r"driver-[\w-]+\.log", Path(record["log"]).name):
            return record
    return None


def _job_status(location: Location) -> dict[str, Any] | None:
    if (record := _read_record(location)) is None:
        return None
    queue, workers = QUEUES[record["system"]], Counter[str]()
    try:
        drivers = queue.entries(job_name(str(location), "driver"))
        workers.update(map(str, queue.entries(job_name(str(location), "worker")).values()))
        number = record["id"] if record["id"] in drivers else next(iter(drivers), record["id"])
        state, reason = drivers.get(number, ("ended", ""))
    except PoolError as error:
        number, state, reason = record["id"], "unknown", str(error)
    tail = last_lines(Path(record["log"]))
    return record | {"id": number, "state": state, "reason": reason, "workers": dict(workers), "tail": tail}


def run_status(path: StorePath) -> dict[str, Any]:
    """A store's status and, under ``job``, that of its latest submission. A job comes before its store."""
    location = locate(path)
    job = _job_status(location)
    if job is not None:
        with contextlib.suppress(DamageError) if job["state"] == "running" else contextlib.nullcontext():
            if is_ours(location):  # its metadata may still be on the way
                return store_status(location) | {"job": job}
        return {"store": str(location), "complete": False, "job": job}
    return store_status(location) | {"job": None}


def cancel(path: StorePath) -> set[str]:
    """End a store's submitted driver and its workers, see them gone, and return their numbers."""
    location = locate(path)
    if (record := _read_record(location)) is None:
        running = holder(location)
        mend = f"It is being run by {running}; stop that with Ctrl-C." if running else "Check the path."
        raise InputError(f"no job was submitted for {location}. {mend}")
    with queue_errors():
        names = job_name(str(location), "driver"), job_name(str(location), "worker")
        return QUEUES[record["system"]].clear(*names, wait=True)
