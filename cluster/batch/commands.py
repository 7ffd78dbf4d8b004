"""What all batch systems have in common: commands to submit, check, list and cancel jobs."""

import contextlib
import re
import subprocess
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Literal, NamedTuple

from ..executor import ClusterError
from . import environment
from .scripts import Job

_COMMAND_SECONDS = 120  # a busy controller can take a minute to answer
_MESSAGE_CHARACTERS = 1000


class Entry(NamedTuple):
    """A job in the queue. One that is ``broken`` will never run again, unless someone steps in.

    A job that a person has put on hold is ``queued``: replacing it would undo their decision.

    Attributes:
        reason: The queue's word on why it waits.
        script: The path of its script, if the queue tells it.
        unreachable: The queue has lost touch with its node, and so cannot tell when it ends.
    """

    state: Literal["queued", "running", "ending", "broken"]
    reason: str = ""
    name: str = ""
    script: str = ""
    unreachable: bool = False

    def __str__(self) -> str:
        return f"{self.state} ({self.reason})" if self.reason else self.state


def call(
    *command: str,
    folder: Path | None = None,
    text: str = "",
    harmless: str | None = None,
    variables: Mapping[str, str] | None = None,
) -> str:
    """A command's output. Its failure is an error, unless all its complaints match ``harmless``."""
    try:
        # In a session of its own, Ctrl-C cannot cut it off between making a job and naming it.
        done = subprocess.run(
            command,
            cwd=folder,
            env=variables,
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
    if done.returncode:
        lines = [line for line in (done.stderr.strip() or done.stdout).splitlines() if line]
        message = "; ".join(lines) or f"exit status {done.returncode}"
        # A command that is asked about several jobs signs a complaint for each.
        complaints = [line for line in lines if line.startswith(f"{command[0]}:")] or [message]
        if not (harmless and all(re.search(harmless, complaint) for complaint in complaints)):
            raise ClusterError(f"`{command[0]}` said: {message[:_MESSAGE_CHARACTERS]}")
    return done.stdout


def job_rows(listing: str, separator: str, columns: int) -> Iterator[list[str]]:
    """The cells of each line that begins with a job's number. The last cell may hold the separator."""
    for line in map(str.lstrip, listing.splitlines()):  # by its manual, `condor_q -af:t` begins with a tab
        if line[:1].isdigit() and len(row := line.split(separator, columns - 1)) == columns:
            yield [cell.strip() for cell in row]


class Queue:
    """A batch system.

    Attributes:
        hold_options: Submit a job so that it does not start.
        number_pattern: Finds the new job's number in the answer to a submission.
    """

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

    def submit(self, job: Job, *options: str) -> str:
        """Write a job's scripts into its folder, submit it from there, and return its number."""
        answer = self._send(job, job.write_scripts(), options)
        if (found := re.search(self.number_pattern, answer, re.MULTILINE)) is None:
            said = answer.strip()[:_MESSAGE_CHARACTERS]
            raise ClusterError(f"`{self.submit_command[0]}` named no job: {said}")
        return found[1]

    def check(self, job: Job) -> None:
        """Ask whether the queue takes such a job, and raise its refusal."""
        try:
            self._try_out(job)
        except ClusterError as error:
            raise ClusterError(f"the queue does not take the profile's {job.role} job: {error}") from None
        finally:
            job.remove_scripts()

    def cancel(self, numbers: Collection[str]) -> None:
        """Cancel jobs. It raises if some have ended by now, so only `entries` tells whether it worked."""
        call(self.cancel_command, *numbers)

    def _try_out(self, job: Job) -> None:
        number = self.submit(job, *self.hold_options)
        with contextlib.suppress(ClusterError):
            self.cancel([number])

    def _send(self, job: Job, script: str, options: tuple[str, ...]) -> str:
        """Run the submitting command on the script of that name, and return its answer."""
        variables = environment.for_submitting(job.profile)
        return call(*self.submit_command, *options, script, folder=job.folder, variables=variables)
