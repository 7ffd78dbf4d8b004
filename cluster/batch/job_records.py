"""Which jobs in a queue are those of a store.

Each submission leaves its number in the store's private folder, so that any later process can follow or
cancel the job, whatever a user's directives have named it.
"""

import contextlib
import hashlib
import json
import re
import time
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ..executor import ClusterError
from . import environment
from .commands import Entry, Queue
from .logs import remove_empty_report
from .scripts import Job

Role = Literal["driver", "worker"]

_CANCEL_SECONDS = 60


def store_tag(store: str) -> str:
    return hashlib.sha256(store.encode(errors="surrogateescape")).hexdigest()[:10]


def job_name(store: str, role: Role) -> str:
    """A name of 15 characters, the most that every system takes."""
    return f"ms-{store_tag(store)}-{role[0]}"


@dataclass(frozen=True)
class JobRecords:
    queue: Queue
    store: str
    folder: Path

    def submit(self, job: Job) -> str:
        """Queue a job, and return its number."""
        if environment.is_inherited(job.profile):
            environment.save(job.profile, job.environment_file)
        try:
            number = self.queue.submit(job)
        except ClusterError:
            # If the queue took the job after all, it has a copy of the script. A worker is then cancelled
            # as a stray, but a driver goes on with the run, and needs its environment.
            job.remove_scripts()
            if job.role == "worker":
                job.environment_file.unlink(missing_ok=True)
            raise
        try:
            note = {"id": number, "request": job.directives()}
            (self.folder / f"{job.stem}.job").write_text(json.dumps(note))
        except BaseException:
            self.cancel([number])
            raise
        return number

    def _notes(self, role: Role) -> dict[str, tuple[str, str]]:
        """The stem and the request of each job, by its number."""
        found = {}
        for path in sorted(self.folder.glob(f"{role}-*.job")):
            with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
                note = json.loads(path.read_text())
                found[str(note["id"])] = path.stem, "\n".join(note["request"])
        return found

    def entries(self, role: Role, own: Collection[str] = ()) -> dict[str, Entry]:
        """The unfinished jobs. ``own`` are numbers that the caller has just been given, and can vouch for."""
        notes = self._notes(role)

        def is_ours(number: str, entry: Entry) -> bool:
            if number in own or entry.name == job_name(self.store, role):
                return True
            if f"-{store_tag(self.store)}/{role}-" in entry.script:
                return True
            # A queue gives its numbers out again in time, so an old one counts only with the job's name.
            stem, request = notes.get(number, ("", ""))
            is_named = re.search(rf"(?:[\s=\"']|-[JN]){re.escape(entry.name)}(?:[\s\"']|$)", request)
            return bool(stem and entry.name and (is_named or entry.name.startswith(stem)))

        listing = self.queue.entries({*notes, *own})
        return {n: self.queue.explain(n, entry) for n, entry in listing.items() if is_ours(n, entry)}

    def cancel(self, numbers: Collection[str]) -> None:
        """Try to cancel jobs. Only `entries` tells whether it worked."""
        if numbers:
            with contextlib.suppress(ClusterError):
                self.queue.cancel(numbers)

    def clear(
        self, *roles: Role, own: Collection[str] = (), spared: Collection[str] = (), wait: bool = False
    ) -> set[str]:
        """Cancel all jobs but the ``spared``, and return their numbers. With ``wait``, see them gone."""
        cancelled: set[str] = set()
        start = time.monotonic()
        while True:
            entries = {n: e for role in roles for n, e in self.entries(role, own).items() if n not in spared}
            live = [number for number, entry in entries.items() if entry.state != "ending"]
            awaited = [number for number, entry in entries.items() if wait and not entry.unreachable]
            waited = time.monotonic() - start
            if not (live or awaited) or (waited > _CANCEL_SECONDS and not live):
                break
            if waited > _CANCEL_SECONDS and cancelled >= set(live):
                self.queue.cancel(live)  # for its own word on why
                raise ClusterError(f"job(s) {', '.join(live)} were cancelled and are still in the queue")
            self.cancel([number for number in live if number not in cancelled or waited > 5])
            cancelled.update(live)
            time.sleep(min(0.1 + waited / 2, 5.0))
        for role in roles:
            notes = self._notes(role)
            stems = {stem for stem, _ in notes.values()}
            stems |= {path.stem for path in self.folder.glob(f"{role}-*.env")}  # of a job without a number
            for stem in stems - {notes[number][0] for number in spared if number in notes}:
                self.forget(stem)
        return cancelled

    def forget(self, stem: str) -> None:
        """Remove a job's files, but for its log."""
        for suffix in (".env", ".sh", ".sub", ".order", ".job"):
            (self.folder / f"{stem}{suffix}").unlink(missing_ok=True)
        remove_empty_report(self.folder / f"{stem}.log")

    def remove_keys(self) -> None:
        """A driver does this itself, unless it is killed outright, as Grid Engine does to cancel it."""
        for path in (*self.folder.glob("keys-*.pem"), *self.folder.glob("contact.json*")):
            path.unlink(missing_ok=True)
