"""Job scripts. dask-jobqueue words each system's request; the body is ours, and quotes every path.

No path stands in a directive, where each system has its own rules of quoting or none. A job is submitted from
its folder, and its directives name files there by plain names.
"""

import importlib
import math
import re
import shlex
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

import dask

from ..executor import ClusterError
from . import environment
from .logs import QUEUE_REPORT
from .profile import LOCAL_UNIVERSE, Profile

_WORKER = f"{__name__.partition('.')[0]}.cluster.worker"
_CLASSES = {"slurm": "SLURMJob", "pbs": "PBSJob", "sge": "SGEJob", "lsf": "LSFJob", "htcondor": "HTCondorJob"}
_PREFIXES = {"slurm": "#SBATCH ", "pbs": "#PBS ", "sge": "#$ ", "lsf": "#BSUB ", "htcondor": ""}
#: Settings in a user's own jobqueue.yaml that would add to a profile unseen.
_FOREIGN = (
    *("queue", "account", "project", "resource-spec", "job-cpu", "job-mem", "ncpus", "mem", "processes"),
    *("log-directory", "job-extra", "header-skip", "env-extra", "extra"),
)


@dataclass(frozen=True)
class Job:
    """A job that runs ``command``, followed by the time at which it is to retire.

    Attributes:
        name: What the queue calls it.
        stem: What its files are called.
        folder: Where they lie.
        workdir: Where the command runs.
    """

    profile: Profile
    name: str
    stem: str
    command: list[str]
    folder: Path
    workdir: Path

    @property
    def role(self) -> str:
        return self.stem.partition("-")[0]

    @property
    def log(self) -> Path:
        return self.folder / f"{self.stem}.log"

    @property
    def environment_file(self) -> Path:
        return self.folder / f"{self.stem}.env"

    def files(self) -> dict[str, str]:
        """The text of each script by its name. The first is the one to submit."""
        directives, body = self.directives(), self._body()
        if self.profile.system != "htcondor":
            return {f"{self.stem}.sh": _text("#!/usr/bin/env bash", *directives, "", *body)}
        return {
            f"{self.stem}.sub": _text(*directives, "queue"),
            f"{self.stem}.sh": _text("#!/usr/bin/env bash", *body),
        }

    def write_scripts(self) -> str:
        """Put them into its folder, and return the name of the one to submit."""
        files = self.files()
        for name, text in files.items():
            (self.folder / name).write_text(text, encoding="utf-8", errors="surrogateescape")
            (self.folder / name).chmod(0o700)
        return next(iter(files))

    def remove_scripts(self) -> None:
        for name in self.files():
            (self.folder / name).unlink(missing_ok=True)

    def directives(self) -> list[str]:
        """The lines of its request to the queue."""
        profile, prefix = self.profile, _PREFIXES[self.profile.system]
        kept = [line for line in self._request() if not any(part in line for part in profile.omit)]
        return [*kept, *(prefix + line.removeprefix(prefix) for line in profile.directives)]

    def _body(self) -> list[str]:
        lines = ["metasweep_start=$(date +%s)"]
        if self._writes_its_own_log():
            lines.append(f"exec >>{shlex.quote(str(self.log))} 2>&1")
        if environment.is_inherited(self.profile):
            lines.append(f"source {shlex.quote(str(self.environment_file))}")
        return [
            *lines,
            f"cd {shlex.quote(str(self.workdir))} || true",
            *self.profile.setup,
            f"exec {shlex.join(self.command)} --until $((metasweep_start + {self.profile.retires_after}))",
        ]

    def _writes_its_own_log(self) -> bool:
        """PBS and LSF deliver a job's output only after its end, unless the site has arranged otherwise.

        Their own file then has just what they add. A profile that sends the output elsewhere is heeded.
        """
        is_redirected = any(re.search(r"(^|\s)-oo?\s", line) for line in self.profile.directives)
        return self.profile.system in ("pbs", "lsf") and not is_redirected

    def _request(self) -> list[str]:
        """dask-jobqueue's lines, and then ours."""
        profile, log = self.profile, self.log.name
        report = self.log.with_suffix(QUEUE_REPORT).name if self._writes_its_own_log() else log
        queue, account = _quoted(profile.queue), _quoted(profile.account)
        minutes, seconds = divmod(profile.walltime, 60)
        clock = f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
        match profile.system:
            case "slurm":
                header = self._header(queue=queue, account=account, walltime=clock)
                more = [f"-o {log}", "--open-mode=append"]
            case "pbs":
                header = self._header(queue=queue, account=account, walltime=clock)
                more = [f"-o {report}", "-j oe", "-k oed", "-S /bin/bash"]
            case "sge":
                header = self._header(queue=queue, project=account, walltime=clock)
                per_core = math.ceil(profile.memory / profile.cores / 2**20)
                more = [f"-l mem_free={per_core}M", f"-o {log}", "-S /bin/bash"]
                if profile.cores > 1:
                    more.append(f"-pe smp {profile.cores}")
            case "lsf":
                hours, minutes = divmod(math.ceil(profile.walltime / 60), 60)
                clock = f"{hours:02}:{minutes:02}"
                header = self._header(queue=queue, project=profile.account, walltime=clock, lsf_units="mb")
                # -M only limits; rusage reserves, by default for each host. Without a unit, each would take
                # the site's, and their defaults differ.
                memory = f"{math.ceil(profile.memory / 1e6)}MB"
                header = [re.sub(r"^#BSUB -M \d+$", f"#BSUB -M {memory}", line) for line in header]
                more = [f'-R "rusage[mem={memory}]"', f"-o {report}"]
            case "htcondor":
                header = self._header(disk="1 GB")
                more = [f"executable = {self.stem}.sh", f"output = {log}", f"error = {log}"]
                more.append("should_transfer_files = NO")
                if profile.account:
                    more.append(f"accounting_group = {profile.account}")
                if self.role == "driver":  # it submits jobs, which an execute node cannot
                    more.append(LOCAL_UNIVERSE)
                    # One core is the default. Asked for, it would be required of the schedd's ClassAd.
                    header = [line for line in header if not line.startswith("RequestCpus")]
        return [*header, *(_PREFIXES[profile.system] + line for line in more)]

    def _header(self, **request: Any) -> list[str]:
        system = self.profile.system
        make = _job_class(system)
        with dask.config.set({f"jobqueue.{system}.{key}": None for key in _FOREIGN}):
            job = make(
                "",
                name=self.name,
                job_name=self.name,
                cores=self.profile.cores,
                memory=self.profile.memory,
                job_extra_directives=[],
                job_directives_skip=[],
                **request,
            )
        if system == "htcondor":
            return [f"{key} = {value}" for key, value in job.job_header_dict.items()]
        return str(job.job_header).splitlines()


def worker_command(python: str, folder: Path, name: str, processes: int) -> list[str]:
    """The command of a worker job. ``-P`` keeps a stray file from shadowing a library."""
    options = ["--name", name, "--processes", str(processes)]
    return [python, "-P", "-m", _WORKER, str(folder), *options]


def _quoted(name: str | None) -> str | None:
    return f'"{name}"' if name and shlex.quote(name) != name else name


def _text(*lines: str) -> str:
    return "\n".join(lines) + "\n"


def _job_class(system: str) -> Any:
    name = f"dask_jobqueue.{system}"
    if name not in sys.modules:
        try:
            # Its import would make Ctrl-C a silent, successful exit, and fails off the main thread.
            with mock.patch("signal.signal"):
                importlib.import_module(name)
        except ImportError:
            raise ClusterError(
                "batch queues need the extra 'hpc'. In the checkout, run: pip install '.[hpc]'"
            ) from None
    return getattr(sys.modules[name], _CLASSES[system])
