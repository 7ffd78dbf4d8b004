"""The commands of each batch system: to submit, check, list and cancel jobs."""

import contextlib
import getpass
import re
import subprocess
import time
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Literal, NamedTuple
from xml.etree import ElementTree

from .pool import PoolError
from .scripts import Job

_COMMAND_SECONDS, _CANCEL_SECONDS = 120, 60
_LOG_BYTES = 8192


class Entry(NamedTuple):
    """A job in the queue. ``reason`` is the queue's word on why it waits."""

    state: Literal["queued", "running", "ending"]
    reason: str = ""

    def __str__(self) -> str:
        return f"{self.state} ({self.reason})" if self.reason else self.state


def _call(*command: str, folder: Path | None = None, text: str = "", harmless: str | None = None) -> str:
    """A command's output. Its failure is an error, unless its message matches ``harmless``."""
    try:
        # In a session of its own, Ctrl-C cannot cut it off between making a job and naming it.
        done = subprocess.run(
            command,
            cwd=folder,
            input=text,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=_COMMAND_SECONDS,
            start_new_session=True,
        )
    except FileNotFoundError:
        raise PoolError(f"there is no `{command[0]}` here. Run this where jobs can be submitted") from None
    except subprocess.TimeoutExpired:
        raise PoolError(f"`{command[0]}` gave no answer in {_COMMAND_SECONDS} s") from None
    message = "; ".join(filter(None, (done.stderr.strip() or done.stdout).splitlines()))
    if done.returncode and not (harmless and re.search(harmless, message)):
        raise PoolError(f"`{command[0]}` said: {message[:1000] or f'exit status {done.returncode}'}")
    return done.stdout


class Queue:
    """Jobs are found by their name, so that none is lost with the process that submitted it."""

    submit_command: tuple[str, ...]
    cancel_command: str
    hold_options: tuple[str, ...]
    number_pattern: str

    def entries(self, name: str) -> dict[str, Entry]:
        """This user's unfinished jobs of that name, by number."""
        raise NotImplementedError

    def submit(self, job: Job, folder: Path, *options: str) -> str:
        """Write a job's files into the folder, submit it from there, and return its number."""
        answer = self._hand_in(job, folder, *options)
        if (found := re.search(self.number_pattern, answer, re.MULTILINE)) is None:
            raise PoolError(f"`{self.submit_command[0]}` named no job: {answer.strip()[:1000]}")
        return found[1]

    def check(self, job: Job, folder: Path) -> None:
        """Ask whether the queue takes such a job, and raise its refusal."""
        try:
            self._try_out(job, folder)
        except PoolError as error:
            role = job.stem.partition("-")[0]
            raise PoolError(f"the queue does not take the profile's {role} job: {error}") from None
        finally:
            for name in job.files():
                (folder / name).unlink(missing_ok=True)

    def cancel(self, numbers: Collection[str]) -> None:
        """Cancel jobs. Some may have ended by now, so only `entries` tells whether it worked."""
        if numbers:
            with contextlib.suppress(PoolError):
                _call(self.cancel_command, *numbers)

    def clear(self, *names: str, wait: bool = False) -> set[str]:
        """Cancel every job of these names, and return their numbers. With ``wait``, see them gone."""
        cancelled: set[str] = set()
        start = time.monotonic()
        while True:
            entries = {number: entry for name in names for number, entry in self.entries(name).items()}
            live = [number for number, entry in entries.items() if entry.state != "ending"]
            waited = time.monotonic() - start
            if not (entries if wait else live) or (waited > _CANCEL_SECONDS and not live):
                return cancelled
            if waited > _CANCEL_SECONDS and cancelled >= set(live):
                _call(self.cancel_command, *live)  # for its own word on why
                raise PoolError(f"job(s) {', '.join(live)} were cancelled and are still in the queue")
            self.cancel([number for number in live if number not in cancelled or waited > 5])
            cancelled.update(live)
            time.sleep(min(0.1 + waited / 2, 5.0))

    def _try_out(self, job: Job, folder: Path) -> None:
        self.cancel([self.submit(job, folder, *self.hold_options)])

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


class Slurm(Queue):
    submit_command, cancel_command, number_pattern = ("sbatch", "--parsable"), "scancel", r"^(\d+)(;|$)"

    def entries(self, name: str) -> dict[str, Entry]:
        found = {}
        listing = _call("squeue", "--noheader", "--all", "--me", f"--name={name}", "--format=%i|%T|%r")
        for number, state, reason in _rows(listing, "|", 3):
            reason = "" if reason == "None" else reason
            found[number] = {"RUNNING": Entry("running"), "COMPLETING": Entry("ending")}.get(
                state, Entry("queued", reason if state == "PENDING" else state.lower())
            )
        return found

    def _try_out(self, job: Job, folder: Path) -> None:
        self._hand_in(job, folder, "--test-only")

    def _hand_in(self, job: Job, folder: Path, *options: str) -> str:
        # Slurm expands % in the whole path of a log, unless it has a backslash, which is then an escape.
        log = str(folder / f"{job.stem}.log")
        log = log.replace("\\", "\\\\") if "\\" in log else log.replace("%", "%%")
        return super()._hand_in(job, folder, f"--output={log}", *options)


class PBS(Queue):
    submit_command, cancel_command, hold_options, number_pattern = ("qsub",), "qdel", ("-h",), r"^(\d+\S*)$"

    def entries(self, name: str) -> dict[str, Entry]:
        numbers = _call("qselect", "-N", name, "-u", getpass.getuser()).split()
        listing = _call("qstat", "-f", *numbers, harmless="Unknown Job|has finished") if numbers else ""
        found = {}
        for record in listing.replace("\n\t", "").split("Job Id:")[1:]:
            facts = dict(re.findall(r"^\s+(\w+) = (.*)$", record, re.MULTILINE))
            if (state := facts.get("job_state", "F")) not in "CFX":
                waiting = Entry("queued", facts.get("comment", "held" * (state == "H")))
                found[record.split()[0]] = {"R": Entry("running"), "E": Entry("ending")}.get(state, waiting)
        return found


class SGE(Queue):
    submit_command, cancel_command, number_pattern = ("qsub", "-terse"), "qdel", r"^(\d+)$"
    hold_options = ("-h",)  # not `-w e`, which ignores load values and so refuses a request for mem_free

    def entries(self, name: str) -> dict[str, Entry]:
        try:
            listing = ElementTree.fromstring(_call("qstat", "-xml", "-u", getpass.getuser()))
        except ElementTree.ParseError as error:
            raise PoolError(f"the answer of `qstat -xml` cannot be read: {error}") from None
        found = {}
        for job in listing.iter("job_list"):
            if job.findtext("JB_name") == name:
                state = job.findtext("state", "")
                reason = "in error; see qstat -j" if "E" in state else "held" if "h" in state else ""
                entry = Entry("running") if set(state) & set("rt") else Entry("queued", reason)
                found[job.findtext("JB_job_number", "")] = Entry("ending") if "d" in state else entry
        return found


class LSF(Queue):
    submit_command, cancel_command, hold_options, number_pattern = ("bsub",), "bkill", ("-H",), r"Job <(\d+)>"

    def entries(self, name: str) -> dict[str, Entry]:
        columns = "jobid stat pend_reason delimiter='|'"
        listing = _call("bjobs", "-noheader", "-J", name, "-o", columns, harmless="not found|No .*job found")
        return {
            number: Entry("running") if state == "RUN" else Entry("queued", reason.strip("-;"))
            for number, state, reason in _rows(listing, "|", 3)
            if state not in ("DONE", "EXIT")
        }

    def _send(self, name: str, text: str, folder: Path, options: tuple[str, ...]) -> str:
        return _call(*self.submit_command, *options, folder=folder, text=text)  # or it skips the directives


class HTCondor(Queue):
    submit_command, cancel_command, number_pattern = ("condor_submit", "-terse"), "condor_rm", r"^(\d+)\.0"
    hold_options = ("hold=True",)

    def entries(self, name: str) -> dict[str, Entry]:
        columns = "ClusterId", "JobStatus", "HoldReason"
        listing = _call("condor_q", "-constraint", f'JobBatchName == "{name}"', "-af:t", *columns)
        states = {"2": Entry("running"), "3": Entry("ending"), "6": Entry("ending")}
        return {
            number: states.get(state, Entry("queued", f"held: {reason}" * (state == "5")))
            for number, state, reason in _rows(listing, "\t", 3)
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
            return [line for line in file.read().decode(errors="replace").splitlines() if line.strip()][
                -count:
            ]
    except OSError:
        return []
