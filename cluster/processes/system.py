"""What differs between POSIX and Windows in starting a worker, ending it, and telling how it ended."""

import contextlib
import ctypes
import mmap
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import psutil

#: Arguments of `subprocess.Popen` by which Ctrl-C reaches only the driver, which then ends the workers.
SHIELDED_FROM_CTRL_C: dict[str, Any]
if sys.platform == "win32":
    SHIELDED_FROM_CTRL_C = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    SHIELDED_FROM_CTRL_C = {"start_new_session": True}

# A socket's path may have 103 bytes on macOS, and 107 on Linux. Our folder's name and the socket's take 32.
_LONGEST_TEMPORARY_FOLDER = 70

#: Windows gives the code of an unhandled exception as the exit status. Those of errors start here.
_FIRST_WINDOWS_ERROR = 0xC0000000
_WINDOWS_ERRORS = {
    0xC0000005: "access violation",
    0xC0000017: "out of memory",
    0xC000001D: "illegal instruction",
    0xC0000094: "integer division by zero",
    0xC00000FD: "stack overflow",
    0xC0000135: "a DLL was not found",
    0xC0000374: "heap corruption",
    0xC0000409: "aborted",
}


def new_private_folder() -> str:
    """A temporary folder whose path is short enough for sockets."""
    parent = tempfile.gettempdir()
    if sys.platform != "win32" and len(os.fsencode(parent)) > _LONGEST_TEMPORARY_FOLDER:
        parent = next((short for short in ("/tmp", "/var/tmp") if os.access(short, os.W_OK)), parent)
    return tempfile.mkdtemp(prefix="metasweep-", dir=parent)


def new_address(folder: str) -> str | None:
    """For a `multiprocessing` listener. On Windows it is a named pipe, which names itself."""
    return None if sys.platform == "win32" else str(Path(folder, os.urandom(6).hex()))


def shared_memory(path: str, size: int) -> mmap.mmap:
    """The same bytes for each process that gives this path. They are zeros at first.

    Windows cannot remove a file that is mapped, so there the memory has only the name.
    """
    if sys.platform == "win32":
        return mmap.mmap(-1, size, tagname=f"metasweep-{Path(path).name}")
    with Path(path).open("a+b") as file:
        file.truncate(size)
        return mmap.mmap(file.fileno(), size)


def kill_with_programs(pid: int) -> None:
    """End a worker and the programs that its model has started."""
    if os.name == "posix":
        with contextlib.suppress(OSError):
            os.killpg(pid, signal.SIGKILL)
        return
    with contextlib.suppress(psutil.Error):
        worker = psutil.Process(pid)
        for process in (worker, *worker.children(recursive=True)):
            with contextlib.suppress(psutil.Error):
                process.kill()


def prepare_for_crash() -> None:
    """In a worker on Windows: end without a dialog, and with the programs that the model has started.

    Nothing leads from a dead process to its children there. So it joins a "job object" of its own, whose
    processes all end when its one handle is closed.
    """
    if sys.platform == "win32":
        import msvcrt

        msvcrt.SetErrorMode(msvcrt.SEM_NOGPFAULTERRORBOX | msvcrt.SEM_FAILCRITICALERRORS)
        kernel = ctypes.WinDLL("kernel32")
        kernel.CreateJobObjectW.restype = ctypes.c_void_p
        job, this_process = ctypes.c_void_p(kernel.CreateJobObjectW(None, None)), ctypes.c_void_p(-1)
        limits = _JobLimits(flags=_KILL_ON_JOB_CLOSE | _BREAKAWAY_OK)
        if kernel.SetInformationJobObject(job, _EXTENDED_LIMITS, ctypes.byref(limits), ctypes.sizeof(limits)):
            kernel.AssignProcessToJobObject(job, this_process)


# From winnt.h. A program that asks to outlive its parent may break away, as by `setsid` on POSIX.
_EXTENDED_LIMITS, _BREAKAWAY_OK, _KILL_ON_JOB_CLOSE = 9, 0x800, 0x2000


class _JobLimits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION of 64-bit Windows, 144 bytes, of which only the flags are set."""

    _fields_ = (("times", ctypes.c_int64 * 2), ("flags", ctypes.c_uint32), ("others", ctypes.c_uint32 * 31))


def describe_end(exit_status: int) -> str:
    """Why a task was lost with its process. A negative status is a signal, as in `subprocess`."""
    if exit_status >= _FIRST_WINDOWS_ERROR:
        name = _WINDOWS_ERRORS.get(exit_status, "an unhandled exception")
        return f"its process crashed ({name}, status 0x{exit_status:X})"
    if exit_status >= 0:
        return f"it ended its process, with exit status {exit_status}"
    if exit_status == -9:
        return "its process was killed (signal 9); it may have run out of memory"
    return f"its process crashed (signal {-exit_status}, {signal.strsignal(-exit_status)})"
