"""The commands of OpenPBS, PBS Professional and Torque. States and holds are in qstat(1B) and qselect(1B)."""

import getpass
import re
from collections.abc import Collection, Mapping

from .commands import Entry, Queue, call

_FINISHED = ("C", "F", "X")  # Torque's "completed", "finished", and a subjob's "exited"


class PBS(Queue):
    submit_command = ("qsub",)
    cancel_command = "qdel"
    hold_options = ("-h",)
    number_pattern = r"^(\d+\S*)$"

    def entries(self, known: Collection[str] = ()) -> dict[str, Entry]:
        # qselect asks only the default server. A job's number names its own, so qstat finds it anywhere.
        numbers = dict.fromkeys([*call("qselect", "-u", getpass.getuser()).split(), *sorted(known)])
        if not numbers:
            return {}
        listing = call("qstat", "-f", *numbers, harmless="Unknown Job|has finished")
        found = {}
        for record in listing.replace("\n\t", "").split("Job Id:")[1:]:  # a tab continues a long line
            facts = dict(re.findall(r"^\s+(\w+) = (.*)$", record, re.MULTILINE))
            if facts.get("job_state", "F") not in _FINISHED:
                found[record.split()[0]] = _entry(facts)._replace(name=facts.get("Job_Name", ""))
        return found


def _entry(facts: Mapping[str, str]) -> Entry:
    comment = facts.get("comment", "")
    match facts["job_state"]:
        case "R":
            return Entry("running")
        case "E":
            return Entry("ending")
        case "S" | "U":
            return Entry("queued", "suspended")
        case "H":
            return Entry("broken" if _is_given_up(facts) else "queued", comment or "held")
    return Entry("queued", comment)


def _is_given_up(facts: Mapping[str, str]) -> bool:
    """Whether a job is held for a bad password (p), or by the system (s) after failing to start.

    A system hold is also how a job waits for those that it depends on, and how an administrator holds one.
    """
    holds, comment = facts.get("Hold_Types", ""), facts.get("comment", "")
    if "p" in holds or "too many failed attempts" in comment:
        return True
    return "s" in holds and "depend" not in facts and not comment.startswith("Job held by")
