"""LSF's commands. The states are those of "LSF terms and concepts" in IBM's manual of version 10.1."""

from collections.abc import Collection

from . import environment
from .commands import Entry, Queue, call, job_rows
from .scripts import Job

_FINISHED = ("DONE", "EXIT", "POST_DONE", "POST_ERR")
_NO_CONTACT = "its node does not answer"


class LSF(Queue):
    submit_command = ("bsub",)
    cancel_command = "bkill"
    hold_options = ("-H",)
    number_pattern = r"Job <(\d+)>"

    def entries(self, known: Collection[str] = ()) -> dict[str, Entry]:
        columns = "jobid stat pend_reason job_name delimiter='|'"
        listing = call("bjobs", "-noheader", "-o", columns, harmless="not found|No .*job found")
        return {
            number: _entry(state, reason.strip("-;"))._replace(name=name)
            for number, state, reason, name in job_rows(listing, "|", 4)
            if state not in _FINISHED
        }

    def _send(self, job: Job, script: str, options: tuple[str, ...]) -> str:
        """bsub reads a script's directives only from its standard input."""
        text, variables = job.files()[script], environment.for_submitting(job.profile)
        return call(*self.submit_command, *options, folder=job.folder, text=text, variables=variables)


def _entry(state: str, reason: str) -> Entry:
    match state:
        case "RUN":
            return Entry("running")
        case "UNKWN":
            return Entry("running", _NO_CONTACT, unreachable=True)
        case "ZOMBI":  # killed while UNKWN. It is listed until its node is back
            return Entry("ending", _NO_CONTACT, unreachable=True)
        case "PSUSP":
            return Entry("queued", reason or "held")
        case "USUSP" | "SSUSP":
            return Entry("queued", "suspended")
    return Entry("queued", reason)
