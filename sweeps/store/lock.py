"""Keeping a second run off a store. The system drops the lock when its process ends, however that happens.

The lock only saves work. Where there is none (S3, some cluster file systems), two runs of one sweep write
the same whole chunks, and the claim keeps out a different sweep.
"""

import contextlib
import json
import os
import socket
from collections.abc import Iterator

import filelock

from ..errors import InputError, RunError
from .format import NOTES
from .location import Folder, Location
from .windows import IS_WINDOWS

_LOCK = f"{NOTES}/lock"
_HOLDER = f"{NOTES}/holder.json"


def _file_lock(folder: Folder) -> filelock.BaseFileLock:
    # A lock by the mere existence of a file would outlive a killed run.
    return filelock.FileLock(folder.path / _LOCK, fallback_to_soft=False)


@contextlib.contextmanager
def hold(location: Location) -> Iterator[None]:
    """Hold the store for a run or a repair. If nothing has been written by the end, no trace is left."""
    if not isinstance(location, Folder):
        yield
        return
    made = not location.path.exists()
    try:
        (location.path / NOTES).mkdir(parents=True, exist_ok=True)
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"{location} cannot be made: {error.strerror}. Choose another path.") from None
    lock = _file_lock(location)
    try:
        lock.acquire(timeout=2)  # long enough to outlast a look by `holder`
    except filelock.Timeout:
        raise RunError(
            f"{location} is in use by {_describe(location)}. Wait for that run, or stop it."
        ) from None
    except (OSError, NotImplementedError):
        pass
    own_record = json.dumps({"host": socket.gethostname(), "pid": os.getpid()}).encode()
    try:
        with contextlib.suppress(OSError):  # a finished store may be read-only
            location.write(_HOLDER, own_record)
        yield
    finally:
        with contextlib.suppress(OSError):
            if location.read(_HOLDER) == own_record:  # or a run on another node has put its own there
                location.delete(_HOLDER)
            if set(location.keys(NOTES)) <= {_LOCK} and location.top() == [NOTES]:
                if IS_WINDOWS:  # which cannot remove an open file
                    lock.release()
                location.delete("" if made else NOTES)
        lock.release()


def holder(location: Location) -> str | None:
    """Who is running on the store now, as far as can be told."""
    if isinstance(location, Folder) and location.exists(_HOLDER):
        try:
            with _file_lock(location).acquire(blocking=False):
                return None
        except filelock.Timeout:
            return _describe(location)
        except (OSError, NotImplementedError):
            return None
    return None


def _describe(location: Location) -> str:
    try:
        return "process {pid} on {host}".format(**json.loads(location.read(_HOLDER) or b""))
    except (ValueError, KeyError, TypeError):
        return "another process"
