"""Reading a job's log."""

import contextlib
from pathlib import Path

#: The ending of the file, beside the log, for what PBS and LSF themselves have to say about a job.
QUEUE_REPORT = ".out"

_LINES_SHOWN = 8
_BYTES_READ = 8192


def has_log(log: Path) -> bool:
    return log.exists() or log.with_suffix(QUEUE_REPORT).exists()


def last_lines(log: Path) -> list[str]:
    """The end of a job's log or, if the job wrote nothing, of the queue's report on it."""
    return _end_of(log) or _end_of(log.with_suffix(QUEUE_REPORT))


def remove_empty_report(log: Path) -> None:
    with contextlib.suppress(OSError):
        if not (report := log.with_suffix(QUEUE_REPORT)).stat().st_size:
            report.unlink()


def _end_of(path: Path) -> list[str]:
    try:
        with path.open("rb") as file:
            file.seek(max(0, path.stat().st_size - _BYTES_READ))
            text = file.read().decode(errors="replace")
    except OSError:
        return []
    return [line for line in text.splitlines() if line.strip()][-_LINES_SHOWN:]
