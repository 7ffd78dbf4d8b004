"""Where Windows differs, for whoever names, writes or removes files."""

import os
import re
import shlex
import subprocess
import time
from collections.abc import Callable
from typing import TypeVar

IS_WINDOWS = os.name == "nt"

#: Microsoft, "Naming Files, Paths, and Namespaces": no file or folder can have these names, in any case.
DEVICE_NAME = re.compile(r"con|prn|aux|nul|(com|lpt)[1-9\u00b9\u00b2\u00b3]", re.IGNORECASE)

_PAUSES = (0.001, 0.01, 0.05, 0.2, 0.5, 1.0)  # seconds; a scanner holds a file for some milliseconds

T = TypeVar("T")


def when_not_busy(operation: Callable[[], T]) -> T:
    """Try again while access is denied.

    Windows, and its file servers, refuse to replace or remove a file that a reader, a virus scanner or an
    indexer has open, and to open one that is being replaced.
    """
    for pause in _PAUSES:
        try:
            return operation()
        except PermissionError:
            time.sleep(pause)
    return operation()


def quote_for_shell(argument: str) -> str:
    """As the user would type it in a command. cmd.exe knows no single quotes."""
    return subprocess.list2cmdline([argument]) if IS_WINDOWS else shlex.quote(argument)
