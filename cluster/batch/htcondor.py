"""HTCondor's commands. The codes are those of JobStatus and HoldReasonCode in its manual."""

import getpass
from collections.abc import Collection

from .commands import Entry, Queue, call, job_rows

_STATUS = {
    "1": "idle",
    "2": "running",
    "3": "removed",
    "4": "completed",
    "5": "held",
    "6": "transferring output",
    "7": "suspended",
}
#: The holds that are no failure: by condor_hold, asked for at submission, and while input is spooled.
_WANTED_HOLDS = ("1", "15", "16")


class HTCondor(Queue):
    submit_command = ("condor_submit", "-terse")
    cancel_command = "condor_rm"
    hold_options = ("hold=True",)
    number_pattern = r"^(\d+)\.0"

    def entries(self, known: Collection[str] = ()) -> dict[str, Entry]:
        columns = "ClusterId", "JobStatus", "JobBatchName", "HoldReasonCode", "HoldReason"
        listing = call("condor_q", getpass.getuser(), "-af:t", *columns)
        return {
            number: _entry(_STATUS.get(status), hold_code, hold_reason)._replace(name=name)
            for number, status, name, hold_code, hold_reason in job_rows(listing, "\t", len(columns))
            if _STATUS.get(status) != "completed"
        }


def _entry(status: str | None, hold_code: str, hold_reason: str) -> Entry:
    match status:
        case "running":
            return Entry("running")
        case "removed" | "transferring output":
            return Entry("ending")
        case "held":
            return Entry("queued" if hold_code in _WANTED_HOLDS else "broken", f"held: {hold_reason}")
        case "suspended":
            return Entry("queued", "suspended")
    return Entry("queued")
