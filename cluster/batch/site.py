"""The jobs of one store at one site: their names in the queue, and the private folder of their files."""

import re
import sys
import time
import uuid
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from ..executor import ClusterError
from .job_records import JobRecords, Role, job_name, store_tag
from .profile import Profile
from .queues import QUEUES
from .scripts import Job, worker_command


def _new_stem(role: Role) -> str:
    """A name for a job's files. Such names sort by time."""
    return f"{role}-{time.strftime('%Y%m%d-%H%M%S')}-{uuid.uuid4().hex[:6]}"


@dataclass(frozen=True)
class Site:
    """``folder`` holds scripts, logs, keys and the frozen sweep. None of them belongs in a store."""

    profile: Profile
    store: str
    folder: Path
    workdir: Path

    @classmethod
    def of(cls, profile: Profile, store: str, base: Path) -> "Site":
        """A relative folder in the profile starts from ``base``."""
        default = platformdirs.user_state_path("metasweep") / "jobs"
        top = base / Path(profile.folder).expanduser() if profile.folder else default
        label = re.sub(r"[^\w.-]+", "_", Path(store).name, flags=re.ASCII)[:40]
        return cls(profile, store, top.resolve() / f"{label}-{store_tag(store)}", Path.cwd())

    @property
    def records(self) -> JobRecords:
        return JobRecords(QUEUES[self.profile.system], self.store, self.folder)

    @property
    def _python(self) -> str:
        return str(Path(self.profile.python).expanduser()) if self.profile.python else sys.executable

    def worker_job(self) -> Job:
        profile, stem = self.profile, _new_stem("worker")
        command = worker_command(self._python, self.folder, stem, profile.cores)
        command += ["--interface", profile.interface] if profile.interface else []
        return Job(profile, job_name(self.store, "worker"), stem, command, self.folder, self.workdir)

    def driver_job(self, module: str) -> Job:
        """A new job that runs a module. Its last argument is the file that is to hold its frozen run."""
        stem = _new_stem("driver")
        command = [self._python, "-P", "-u", "-m", module, str(self.folder / f"{stem}.order")]
        name = job_name(self.store, "driver")
        return Job(self.profile.of_driver(), name, stem, command, self.folder, self.workdir)

    def prepare(self) -> None:
        """Make the folder. Jobs run what it holds, so it must be this user's alone."""
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self.folder.chmod(self.folder.stat().st_mode & ~0o077)  # this fails in another user's folder
        except OSError as error:
            raise ClusterError(
                f"{self.folder} cannot hold the jobs' files: {error.strerror}. Set `folder` in the profile"
            ) from None
