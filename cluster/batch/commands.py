"""The commands of each batch system: to submit, check, list and cancel jobs."""

import contextlib
import getpass
import os
import re
import subprocess
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Literal, NamedTuple
from xml.etree import ElementTree

from ..executor import ClusterError
from .scripts import Job

_COMMAND_SECONDS = 120  # a busy controller can take a minute to answer
_LOG_BYTES = 8192


class Entry(NamedTuple):
    """A job in the queue. One that is ``broken`` will never start.

    Attributes:
        reason: The queue's word on why it waits.
        script: The path of its script, if the queue tells it.
    """

    state: Literal["queued", "running", "ending", "broken"]
    reason: str = ""
    name: str = ""
    script: str = ""

    def __str__(self) -> str:
        return f"{self.state} ({self.reason})" if self.reason else self.state


def _call(
    *command: str,
    folder: Path | None = None,
    text: str = "",
    harmless: str | None = None,
    environment: Mapping[str, str] | None = None,
) -> str:
    """A command's output. Its failure is an error, unless its message matches ``harmless``."""
    try:
        # In a session of its own, Ctrl-C cannot cut it off between making a job and naming it.
        done = subprocess.run(
            command,
            cwd=folder,
            env=environment,
            input=text,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=_COMMAND_SECONDS,
            start_new_session=True,
        )
    except FileNotFoundError:
        raise ClusterError(f"there is no `{command[0]}` here. Run this where jobs can be submitted") from None
    except subprocess.TimeoutExpired:
        raise ClusterError(f"`{command[0]}` gave no answer in {_COMMAND_SECONDS} s") from None
    message = "; ".join(filter(None, (done.stderr.strip() or done.stdout).splitlines()))
    if done.returncode and not (harmless and re.search(harmless, message)):
        raise ClusterError(f"`{command[0]}` said: {message[:1000] or f'exit status {done.returncode}'}")
    return done.stdout


class Queue:
    submit_command: tuple[str, ...]
    cancel_command: str
    hold_options: tuple[str, ...]
    number_pattern: str

    def entries(self, known: Collection[str] = ()) -> dict[str, Entry]:
        """All unfinished jobs of this user, by number. The ``known`` numbers tell where else to look."""
        raise NotImplementedError

    def explain(self, number: str, entry: Entry) -> Entry:
        """The entry with a reason that takes a question of its own."""
        return entry

    def submit(self, job: Job, folder: Path, *options: str) -> str:
        """Write a job's files into the folder, submit it from there, and return its number."""
        answer = self._hand_in(job, folder, *options)
        if (found := re.search(self.number_pattern, answer, re.MULTILINE)) is None:
            raise ClusterError(f"`{self.submit_command[0]}` named no job: {answer.strip()[:1000]}")
        return found[1]

    def check(self, job: Job, folder: Path) -> None:
        """Ask whether the queue takes such a job, and raise its refusal."""
        try:
            self._try_out(job, folder)
        except ClusterError as error:
            role = job.stem.partition("-")[0]
            raise ClusterError(f"the queue does not take the profile's {role} job: {error}") from None
        finally:
            for name in job.files():
                (folder / name).unlink(missing_ok=True)

    def cancel(self, numbers: Collection[str]) -> None:
        """Cancel jobs. It raises if some have ended by now, so only `entries` tells whether it worked."""
        _call(self.cancel_command, *numbers)

    def _try_out(self, job: Job, folder: Path) -> None:
        number = self.submit(job, folder, *self.hold_options)
        with contextlib.suppress(ClusterError):
            self.cancel([number])

    def _hand_in(self, job: Job, folder: Path, *options: str) -> str:
        files = job.files()
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8", errors="surrogateescape")
            (folder / name).chmod(0o700)
        return self._send(*next(iter(files.items())), folder, options)

    def _send(self, name: str, text: str, folder: Path, options: tuple[str, ...]) -> str:
        return _call(*self.submit_command, *options, name, folder=folder)


def _rows(text: str, separator: str, columns: int) -> Iterator[list[str]]:
    for line in map(str.lstrip, text.splitlines()):  # by its manual, `condor_q -af:t` begins with a tab
        if line[:1].isdigit() and len(row := line.split(separator, columns - 1)) == columns:
            yield [cell.strip() for cell in row]


def _without(*starts: str) -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if not name.startswith(starts)}


#: The SBATCH_ variables that are not named after their long option, or whose option has a short form.
_SBATCH_OPTIONS = {
    "ACCOUNT": "-A|--account",
    "CLUSTERS": "-M|--clusters?",
    "CONSTRAINT": "-C|--constraint",
    "DISTRIBUTION": "-m|--distribution",
    "GPUS": "-G|--gpus",
    "JOB_NAME": "-J|--job-name",
    "PARTITION": "-p|--partition",
    "TIMELIMIT": "-t|--time",
    "REQUEUE": "--(no-)?requeue",
    "NO_REQUEUE": "--(no-)?requeue",
    **dict.fromkeys(("MEM_PER_NODE", "MEM_PER_CPU", "MEM_PER_GPU"), "--mem(-per-[cg]pu)?"),
    **dict.fromkeys(("ARRAY_INX", "WAIT", "ERROR"), ""),  # one job, followed by us, with one log
}


def _sbatch_environment(script: str) -> dict[str, str]:
    """sbatch lets a variable override a script's directive. Here it counts only if the script is silent."""
    request = " ".join(line for line in script.splitlines() if line.startswith("#SBATCH"))

    def is_decided(variable: str) -> bool:
        option = _SBATCH_OPTIONS.get(variable, re.escape(f"--{variable.lower().replace('_', '-')}"))
        forms = [form + r"([=\s]|$)" * form.startswith("--") for form in option.split("|")]
        return bool(re.search(rf"\s({'|'.join(forms)})", request))

    return {
        name: value
        for name, value in os.environ.items()
        if not (name.startswith("SBATCH_") and is_decided(name.removeprefix("SBATCH_")))
    }


def _by_cluster(numbers: Collection[str]) -> dict[str, list[str]]:
    """Slurm's numbers by their cluster. With ``--clusters``, sbatch gives a number as ``17;name``."""
    found: dict[str, list[str]] = {}
    for number, _, cluster in (number.partition(";") for number in numbers):
        found.setdefault(cluster, []).append(number)
    return found


def _on(cluster: str) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


class Slurm(Queue):
    submit_command, cancel_command = ("sbatch", "--parsable"), "scancel"
    number_pattern = r"^(\d+(?:;[\w.-]+)?)$"

    def entries(self, known: Collection[str] = ()) -> dict[str, Entry]:
        found = {}
        # Job names and paths may hold any printable character, so a unit separator parts the columns.
        command = "squeue", "--noheader", "--all", "--me", "--format=%i\x1f%T\x1f%r\x1f%j\x1f%o"
        for cluster in _by_cluster(known) or [""]:
            listing = _call(*command, *_on(cluster), environment=_without("SQUEUE_"))
            for number, state, reason, name, script in _rows(listing, "\x1f", 5):
                reason = "" if reason == "None" else reason
                entry = {"RUNNING": Entry("running"), "COMPLETING": Entry("ending")}.get(
                    state, Entry("queued", reason if state == "PENDING" else state.lower())
                )
                found[f"{number};{cluster}".rstrip(";")] = entry._replace(name=name, script=script)
        return found

    def cancel(self, numbers: Collection[str]) -> None:
        for cluster, plain in _by_cluster(numbers).items():
            _call(self.cancel_command, *_on(cluster), *plain, environment=_without("SCANCEL_"))

    def _send(self, name: str, text: str, folder: Path, options: tuple[str, ...]) -> str:
        return _call(
            *self.submit_command, *options, name, folder=folder, environment=_sbatch_environment(text)
        )

    def _try_out(self, job: Job, folder: Path) -> None:
        self._hand_in(job, folder, "--test-only")

    def _hand_in(self, job: Job, folder: Path, *options: str) -> str:
        # Slurm expands % in the whole path of a log, unless it has a backslash, which is then an escape.
        log = str(folder / f"{job.stem}.log")
        log = log.replace("\\", "\\\\") if "\\" in log else log.replace("%", "%%")
        return super()._hand_in(job, folder, f"--output={log}", *options)


class PBS(Queue):
    submit_command, cancel_command, hold_options, number_pattern = ("qsub",), "qdel", ("-h",), r"^(\d+\S*)$"

    def entries(self, known: Collection[str] = ()) -> dict[str, Entry]:
        numbers = _call("qselect", "-u", getpass.getuser()).split()
        listing = _call("qstat", "-f", *numbers, harmless="Unknown Job|has finished") if numbers else ""
        found = {}
        for record in listing.replace("\n\t", "").split("Job Id:")[1:]:
            facts = dict(re.findall(r"^\s+(\w+) = (.*)$", record, re.MULTILINE))
            if (state := facts.get("job_state", "F")) not in "CFX":
                waiting = Entry("queued", facts.get("comment", "held" * (state == "H")))
                entry = {"R": Entry("running"), "E": Entry("ending")}.get(state, waiting)
                found[record.split()[0]] = entry._replace(name=facts.get("Job_Name", ""))
        return found


class SGE(Queue):
    submit_command, cancel_command, number_pattern = ("qsub", "-terse"), "qdel", r"^(\d+)$"
    hold_options = ("-h",)  # not `-w e`, which ignores load values and so refuses a request for mem_free

    def entries(self, known: Collection[str] = ()) -> dict[str, Entry]:
        # The states are spelled out, since a file sge_qstat may hide the jobs that wait.
        command = "qstat", "-xml", "-u", getpass.getuser(), "-s", "prs"
        try:
            listing = ElementTree.fromstring(_call(*command))
        except ElementTree.ParseError as error:
            raise ClusterError(f"the answer of `qstat -xml` cannot be read: {error}") from None
        found = {}
        for job in listing.iter("job_list"):
            state = job.findtext("state", "")
            entry = Entry("running") if set(state) & set("rt") else Entry("queued", "held" * ("h" in state))
            entry = Entry("ending") if "d" in state else Entry("broken") if "E" in state else entry
            found[job.findtext("JB_job_number", "")] = entry._replace(name=job.findtext("JB_name", ""))
        return found

    def explain(self, number: str, entry: Entry) -> Entry:
        if entry.state == "broken":
            with contextlib.suppress(ClusterError):
                found = re.search(r"^error reason.*?:\s+(.*)", _call("qstat", "-j", number), re.MULTILINE)
                return entry._replace(reason=found[1] if found else "")
        return entry


class LSF(Queue):
    submit_command, cancel_command, hold_options, number_pattern = ("bsub",), "bkill", ("-H",), r"Job <(\d+)>"

    def entries(self, known: Collection[str] = ()) -> dict[str, Entry]:
        columns = "jobid stat pend_reason job_name delimiter='|'"
        listing = _call("bjobs", "-noheader", "-o", columns, harmless="not found|No .*job found")
        return {
            number: Entry("running", "", name)
            if state == "RUN"
            else Entry("queued", reason.strip("-;"), name)
            for number, state, reason, name in _rows(listing, "|", 4)
            if state not in ("DONE", "EXIT")
        }

    def _send(self, name: str, text: str, folder: Path, options: tuple[str, ...]) -> str:
        return _call(*self.submit_command, *options, folder=folder, text=text)  # or it skips the directives


class HTCondor(Queue):
    submit_command, cancel_command, number_pattern = ("condor_submit", "-terse"), "condor_rm", r"^(\d+)\.0"
    hold_options = ("hold=True",)

    def entries(self, known: Collection[str] = ()) -> dict[str, Entry]:
        columns = "ClusterId", "JobStatus", "JobBatchName", "HoldReason"
        listing = _call("condor_q", getpass.getuser(), "-af:t", *columns)
        states = {"2": Entry("running"), "3": Entry("ending"), "6": Entry("ending")}
        return {
            number: states.get(state, Entry("queued", f"held: {reason}" * (state == "5")))._replace(name=name)
            for number, state, name, reason in _rows(listing, "\t", 4)
            if state != "4"
        }


QUEUES: dict[str, Queue] = {
    "slurm": Slurm(),
    "pbs": PBS(),
    "sge": SGE(),
    "lsf": LSF(),
    "htcondor": HTCondor(),
}


def last_lines(log: Path, count: int = 8) -> list[str]:
    """The end of a job's log, or nothing if there is none."""
    try:
        with log.open("rb") as file:
            file.seek(max(0, log.stat().st_size - _LOG_BYTES))
            text = file.read().decode(errors="replace")
    except OSError:
        return []
    return [line for line in text.splitlines() if line.strip()][-count:]
