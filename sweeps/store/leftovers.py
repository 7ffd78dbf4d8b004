"""Telling the temporary files that a killed process has left from those that another is using now.

The store's lock cannot tell: on some shared file systems it does not reach other nodes, and the tasks of
`metasweep.tasks` run without it. So such a file's name says which process made it.
"""

import os
import re
import socket
import time
import uuid
import zlib
from pathlib import Path

import psutil

#: The ending of a file that is being written, and will be renamed.
PARTIAL = ".partial"

_OLD_SECONDS = 3600  # far more than a write takes, or two hosts' clocks differ by


def _host_tag() -> str:
    return f"{zlib.crc32(socket.gethostname().encode(errors='replace')):08x}"


def owned_name() -> str:
    """A new, unique part of a file's name, which names this host and this process."""
    return f"{_host_tag()}-{os.getpid()}-{uuid.uuid4().hex[:12]}"


def is_left_over(path: Path) -> bool:
    """Whether its maker is known to have ended or, for a partial file, has not touched it for long."""
    maker = re.search(rf"{_host_tag()}-(\d{{1,9}})-", path.name)
    if maker and not psutil.pid_exists(int(maker[1])):
        return True
    try:
        return path.suffix == PARTIAL and time.time() - path.stat().st_mtime > _OLD_SECONDS
    except FileNotFoundError:
        return False
