"""A run whose driver is itself a job: submitting it, looking at it, and cancelling it.

The frozen sweep may hold a user's code, so it lies in the site's private folder. The store gets a record.
"""

import contextlib
import dataclasses
import json
import logging
import pickle
import re
import sys
import uuid
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...cluster.batch.commands import Entry
from ...cluster.batch.job_records import JobRecords, store_tag
from ...cluster.batch.logs import last_lines
from ...cluster.batch.queues import QUEUES
from ...cluster.batch.site import Site
from ...cluster.executor import ClusterError
from ..errors import DamageError, InputError, RunError, describe_error
from ..spec.load import Spec
from ..store.admit import resumable
from ..store.create import erase_store
from ..store.format import NOTES, is_ours
from ..store.health import reopen_broken_blocks, store_status
from ..store.location import Location, StorePath, locate
from ..store.lock import hold, holder
from .choose_executor import module_folders
from .model_module import ModelModule
from .options import Options, check_request
from .task_window import cluster_errors
from .worker_checks import compare, pickle_with, versions

log = logging.getLogger("metasweep")

_RECORD = f"{NOTES}/job.json"
#: Holds the token of the latest submission. A driver that does not find its own is on another disk.
MARK = f"{NOTES}/submitted.json"
_DRIVER = f"{__name__.partition('.')[0]}.cli.driver"


@dataclass(frozen=True)
class SubmittedRun:
    """All that a driver needs.

    Attributes:
        paths: Where the modules lie that a user's model imports.
        token: Names the submission.
        idle_drivers: How many in a row before this one had workers, and ran out of time without a result.
        waited: The seconds for which those before this one have been without a worker.
        passed_on: The worker jobs that the one before has left waiting in the queue.
    """

    spec: Spec
    site: Site
    options: Options
    paths: list[Path]
    model_module: ModelModule | None = None
    token: str = ""
    idle_drivers: int = 0
    waited: float = 0.0
    passed_on: dict[str, str] = field(default_factory=dict)

    def freeze(self) -> bytes:
        return pickle.dumps((versions(), [*map(str, self.paths)], pickle_with(self.spec.space.model, self)))

    @staticmethod
    def load(path: Path) -> "SubmittedRun":
        made_by, paths, frozen = pickle.loads(path.read_bytes())
        with cluster_errors():
            compare("this job", versions(), made_by, "`submit`")
        sys.path += paths
        try:
            return pickle.loads(frozen)  # type: ignore[no-any-return]
        except Exception as error:
            raise RunError(f"this job cannot load the model ({describe_error(error)}).") from None


def job_scripts(site: Site, with_driver: bool) -> dict[str, str]:
    """The files that a run would submit, by name. The queue is not asked."""
    with cluster_errors():
        return (site.driver_job(_DRIVER).files() if with_driver else {}) | site.worker_job().files()


def submit_run(spec: Spec, site: Site, options: Options) -> dict[str, str] | None:
    """Freeze a sweep and queue its driver. Returns the job's record, or None if the store is complete."""
    location = locate(site.store)
    reuse = check_request(spec, location, options)
    later = dataclasses.replace(options, overwrite=False, reuse=str(reuse.location) if reuse else None)
    run = SubmittedRun(
        spec, site, later, module_folders(spec), ModelModule.of(spec.document.model), uuid.uuid4().hex
    )
    frozen = run.freeze()
    with cluster_errors():
        _refuse_second(site)
        with hold(location):
            _refuse_second(site)  # another submission may have held the lock
            store = None if options.overwrite else resumable(location, spec)
            if store is not None:
                reopen_broken_blocks(store, log.warning)
                if store.is_complete():
                    return None
            site.prepare()
            for job in (site.worker_job(), site.driver_job(_DRIVER)):
                site.records.queue.check(job)
            if options.overwrite and is_ours(location):  # now, so that every driver can simply resume
                erase_store(location)
            location.write(MARK, json.dumps(run.token).encode())
            try:
                return send(site, frozen)
            except ClusterError:
                location.delete(MARK)
                remove_saved_environments(site)
                raise


def _refuse_second(site: Site) -> None:
    earlier = _read_record(locate(site.store))  # its profile may have had another folder
    all_records = (
        [_records(site.store, earlier)] if earlier and earlier["system"] == site.profile.system else []
    )
    for records in dict.fromkeys([site.records, *all_records]):
        entries = records.entries("driver")
        for number, entry in entries.items():
            if entry.state not in ("ending", "broken"):
                raise RunError(
                    f"{site.store} has a job already: {number} is {entry}. "
                    "Follow it with `metasweep status`, or end it with `metasweep cancel`."
                )
        if entries:
            records.clear("driver", wait=True)


def send(site: Site, frozen: bytes) -> dict[str, str]:
    """Queue a driver for a frozen run, and note it in the store."""
    job, records = site.driver_job(_DRIVER), site.records
    earlier = {path.stem for path in site.folder.glob("driver-*")}
    Path(job.command[-1]).write_bytes(frozen)
    number = records.submit(job)
    try:
        record = write_record(site, number, job.stem)
    except BaseException:
        records.cancel([number])
        raise
    for stem in earlier:
        records.forget(stem)
    return record


def remove_saved_environments(site: Site) -> None:
    """Those of all drivers, once none is to start any more. They may hold keys."""
    for path in site.folder.glob("driver-*.env"):
        path.unlink(missing_ok=True)


def write_record(site: Site, number: str, stem: str) -> dict[str, str]:
    record = {"system": site.profile.system, "id": number, "log": str(site.folder / f"{stem}.log")}
    locate(site.store).write(_RECORD, json.dumps(record, indent=1).encode())
    return record


def _read_record(location: Location) -> dict[str, str] | None:
    """The latest submission. A store may come from anyone, so only a driver's log passes for one."""
    with contextlib.suppress(ValueError, KeyError, TypeError):
        stored = json.loads(location.read(_RECORD) or b"")
        record = {key: str(stored[key]) for key in ("system", "id", "log")}
        if record["system"] in QUEUES and re.fullmatch(r"driver-[\w-]+\.log", Path(record["log"]).name):
            return record
    return None


def _records(store: str, record: dict[str, str]) -> JobRecords:
    """A copy of a store has the record too, and must not take the original's jobs and keys for its own."""
    folder = Path(record["log"]).parent
    own = folder.name.endswith(f"-{store_tag(store)}")
    return JobRecords(QUEUES[record["system"]], store, folder if own else folder / store_tag(store))


def _job_status(location: Location) -> dict[str, Any] | None:
    if (record := _read_record(location)) is None:
        return None
    records, workers = _records(str(location), record), Counter[str]()
    try:
        drivers = records.entries("driver")
        workers.update(map(str, records.entries("worker").values()))
        number = record["id"] if record["id"] in drivers else next(iter(drivers), record["id"])
        entry: Entry | None = drivers.get(number)
        state, reason = (entry.state, entry.reason) if entry else ("ended", "")
    except ClusterError as error:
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


def cancel_run(path: StorePath) -> set[str]:
    """End a store's submitted driver and its workers, see them gone, and return their numbers."""
    location = locate(path)
    if (record := _read_record(location)) is None:
        running = holder(location)
        mend = f"It is being run by {running}; stop that with Ctrl-C." if running else "Check the path."
        raise InputError(f"no job was submitted for {location}. {mend}")
    with cluster_errors():
        records = _records(str(location), record)
        cancelled = records.clear("driver", "worker", wait=True)
    if not holder(location):  # or the keys are those of a run that someone has begun since
        records.remove_keys()
    return cancelled
