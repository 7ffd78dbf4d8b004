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
from .profile import Profile

_WORKER = f"{__name__.partition('.')[0]}.cluster.worker"
_CLASSES = {"slurm": "SLURMJob", "pbs": "PBSJob", "sge": "SGEJob", "lsf": "LSFJob", "htcondor": "HTCondorJob"}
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
        workdir: Where the command runs.
    """

    profile: Profile
    name: str
    stem: str
    command: list[str]
    workdir: Path

    def files(self) -> dict[str, str]:
        """The text of each file by its name. The first is the one to submit."""
        directives = self.directives()
        body = [
            "metasweep_start=$(date +%s)",
            f"cd {shlex.quote(str(self.workdir))} || true",
            *self.profile.setup,
            f"exec {shlex.join(self.command)} --until $((metasweep_start + {self.profile.retires_after}))",
        ]
        if self.profile.system != "htcondor":
            return {f"{self.stem}.sh": _text("#!/usr/bin/env bash", *directives, "", *body)}
        return {
            f"{self.stem}.sub": _text(*directives, "queue"),
            f"{self.stem}.sh": _text("#!/usr/bin/env bash", *body),
        }

    def directives(self) -> list[str]:
        """The lines of its request to the queue."""
        profile, log = self.profile, f"{self.stem}.log"
        queue, account = _quoted(profile.queue), _quoted(profile.account)
        minutes, seconds = divmod(profile.walltime, 60)
        clock = f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
        request: dict[str, Any] = {"queue": queue, "walltime": clock}
        match profile.system:
            case "slurm":
                prefix, more = "#SBATCH ", [f"-o {log}", "--open-mode=append"]
                request["account"] = account
            case "pbs":
                prefix, more = "#PBS ", [f"-o {log}", "-j oe", "-k oed", "-S /bin/bash", "-V"]
                request["account"] = account
            case "sge":
                per_core = math.ceil(profile.memory / profile.cores / 2**20)
                prefix, more = "#$ ", [f"-l mem_free={per_core}M", f"-o {log}", "-S /bin/bash", "-V"]
                if profile.cores > 1:
                    more.append(f"-pe smp {profile.cores}")
                request["project"] = account
            case "lsf":
                prefix, more = "#BSUB ", [f"-o {log}"]
                hours, minutes = divmod(math.ceil(profile.walltime / 60), 60)
                request |= {"walltime": f"{hours:02}:{minutes:02}", "project": profile.account}
            case "htcondor":
                prefix, request = "", {"disk": "1 GB"}
                more = [f"executable = {self.stem}.sh", f"output = {log}", f"error = {log}"]
                more += ["should_transfer_files = NO", "getenv = True"]
                if profile.account:
                    more.append(f"accounting_group = {profile.account}")
        lines = [*self._request(request).splitlines(), *(prefix + line for line in more)]
        kept = [line for line in lines if not any(part in line for part in profile.omit)]
        return [*kept, *(prefix + line.removeprefix(prefix) for line in profile.directives)]

    def _request(self, request: dict[str, Any]) -> str:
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
            return "\n".join(f"{key} = {value}" for key, value in job.job_header_dict.items())
        header = str(job.job_header)
        if system == "lsf":  # -M, in the site's unit, only limits; rusage reserves, by default for each core
            limit = int(re.findall(r"-M (\d+)", header)[0])
            header += f'\n#BSUB -R "rusage[mem={math.ceil(limit / self.profile.cores)}]"'
        return header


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
