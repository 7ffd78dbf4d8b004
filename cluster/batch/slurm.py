"""Slurm's commands. The states and reasons are those of squeue(1)."""

import os
import re
from collections.abc import Collection

from . import environment
from .commands import Entry, Queue, call, job_rows
from .scripts import Job

#: Why a job is pending that Slurm itself has given up on. It holds a job whose launch failed, and words the
#: reason as "launch failed requeued held".
_HOPELESS = re.compile(r"requeued.held|JobHoldMaxRequeue|DependencyNeverSatisfied")

#: The options that SBATCH_ variables stand for, unless that is just the long option of the same name.
_SBATCH_OPTIONS = {
    "ACCOUNT": ("-A", "--account"),
    "CLUSTERS": ("-M", "--cluster", "--clusters"),
    "CONSTRAINT": ("-C", "--constraint"),
    "DISTRIBUTION": ("-m", "--distribution"),
    "GPUS": ("-G", "--gpus"),
    "JOB_NAME": ("-J", "--job-name"),
    "PARTITION": ("-p", "--partition"),
    "TIMELIMIT": ("-t", "--time"),
    **dict.fromkeys(("REQUEUE", "NO_REQUEUE"), ("--requeue", "--no-requeue")),
    **dict.fromkeys(
        ("MEM_PER_NODE", "MEM_PER_CPU", "MEM_PER_GPU"), ("--mem", "--mem-per-cpu", "--mem-per-gpu")
    ),
}
#: These never count: a submission is one job, which we follow, and which has one log.
_SBATCH_IGNORED = ("ARRAY_INX", "WAIT", "ERROR")


class Slurm(Queue):
    submit_command = ("sbatch", "--parsable")
    cancel_command = "scancel"
    number_pattern = r"^(\d+(?:;[\w.-]+)?)$"

    def entries(self, known: Collection[str] = ()) -> dict[str, Entry]:
        found = {}
        # Job names and paths may hold any printable character, so a unit separator parts the columns.
        command = "squeue", "--noheader", "--all", "--me", "--format=%i\x1f%T\x1f%r\x1f%j\x1f%o"
        for cluster in _by_cluster(known) or [""]:
            listing = call(*command, *_on(cluster), variables=_variables_without("SQUEUE_"))
            for number, state, reason, name, script in job_rows(listing, "\x1f", 5):
                full_number = f"{number};{cluster}" if cluster else number
                found[full_number] = _entry(state, reason)._replace(name=name, script=script)
        return found

    def cancel(self, numbers: Collection[str]) -> None:
        for cluster, plain in _by_cluster(numbers).items():
            call(self.cancel_command, *_on(cluster), *plain, variables=_variables_without("SCANCEL_"))

    def _try_out(self, job: Job) -> None:
        self._send(job, job.write_scripts(), ("--test-only",))

    def _send(self, job: Job, script: str, options: tuple[str, ...]) -> str:
        # Slurm expands % in the whole path of a log, unless it has a backslash, which is then an escape.
        log = str(job.log)
        log = log.replace("\\", "\\\\") if "\\" in log else log.replace("%", "%%")
        # sbatch lets a variable override a directive. Here it counts only if the script is silent.
        request = " ".join(job.directives()).split()
        variables = {
            name: value
            for name, value in environment.for_submitting(job.profile).items()
            if not _is_overruled(name, request)
        }
        command = *self.submit_command, f"--output={log}", *options, script
        return call(*command, folder=job.folder, variables=variables)


def _entry(state: str, reason: str) -> Entry:
    match state:
        case "RUNNING" | "RESIZING" | "SIGNALING":
            return Entry("running")
        case "COMPLETING" | "STAGE_OUT":
            return Entry("ending")
        case "SPECIAL_EXIT" | "RESV_DEL_HOLD":
            return Entry("broken", state.lower())
        case "PENDING" if _HOPELESS.search(reason):
            return Entry("broken", reason)
        case "PENDING":
            return Entry("queued", "" if reason == "None" else reason)
    return Entry("queued", state.lower())


def _is_overruled(variable: str, request: list[str]) -> bool:
    """Whether it is an SBATCH_ variable for an option that is among the words of the request."""
    if not variable.startswith("SBATCH_"):
        return False
    name = variable.removeprefix("SBATCH_")
    options = _SBATCH_OPTIONS.get(name, (f"--{name.lower().replace('_', '-')}",))
    given = {word.partition("=")[0] if word.startswith("--") else word[:2] for word in request}
    return name in _SBATCH_IGNORED or not given.isdisjoint(options)


def _variables_without(prefix: str) -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if not name.startswith(prefix)}


def _by_cluster(numbers: Collection[str]) -> dict[str, list[str]]:
    """Job numbers by their cluster. With ``--clusters``, sbatch gives a number as ``17;name``."""
    found: dict[str, list[str]] = {}
    for number, _, cluster in (number.partition(";") for number in numbers):
        found.setdefault(cluster, []).append(number)
    return found


def _on(cluster: str) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []
