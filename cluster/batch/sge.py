"""Grid Engine's commands. The letters of a job's state are those of qstat(1)."""

import contextlib
import getpass
import re
from collections.abc import Collection
from xml.etree import ElementTree

from ..executor import ClusterError
from .commands import Entry, Queue, call


class GridEngine(Queue):
    submit_command = ("qsub", "-terse")
    cancel_command = "qdel"
    hold_options = ("-h",)  # not `-w e`, which ignores load values and so refuses a request for mem_free
    number_pattern = r"^(\d+)$"

    def entries(self, known: Collection[str] = ()) -> dict[str, Entry]:
        # The states are spelled out, since a file sge_qstat may hide the jobs that wait.
        answer = call("qstat", "-xml", "-u", getpass.getuser(), "-s", "prs")
        try:
            listing = ElementTree.fromstring(answer)
        except ElementTree.ParseError as error:
            raise ClusterError(f"the answer of `qstat -xml` cannot be read: {error}") from None
        found = {}
        for job in listing.iter("job_list"):
            entry = _entry(set(job.findtext("state", "")))
            found[job.findtext("JB_job_number", "")] = entry._replace(name=job.findtext("JB_name", ""))
        return found

    def explain(self, number: str, entry: Entry) -> Entry:
        if entry.state == "broken":
            with contextlib.suppress(ClusterError):
                found = re.search(r"^error reason.*?:\s+(.*)", call("qstat", "-j", number), re.MULTILINE)
                return entry._replace(reason=found[1] if found else "")
        return entry


def _entry(letters: set[str]) -> Entry:
    if "d" in letters:  # deleted
        return Entry("ending")
    if "E" in letters:  # in error
        return Entry("broken")
    if letters & {"r", "t"}:  # running, or in transfer to its node
        return Entry("running")
    if letters & {"s", "S", "T"}:  # by itself, with its queue, or at a threshold of load
        return Entry("queued", "suspended")
    return Entry("queued", "held" if "h" in letters else "")
