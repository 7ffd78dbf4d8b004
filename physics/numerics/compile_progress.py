"""What a user sees while a kernel compiles: one warning for the process, and a moving line in a terminal."""

import contextlib
import functools
import itertools
import logging
import shutil
import sys
import threading
import time
from collections.abc import Iterator
from typing import TextIO

log = logging.getLogger("metasweep.compile")

_REDRAW_SECONDS = 0.25


@functools.cache
def _announce() -> None:
    log.warning("metasweep is compiling kernels for this machine. They are cached for later runs.")


@contextlib.contextmanager
def shown_compiling(name: str) -> Iterator[None]:
    _announce()
    log.debug("compiling %s", name)
    terminal = getattr(sys.stderr, "rich_proxied_file", sys.stderr)  # under a progress bar
    if not (log.isEnabledFor(logging.WARNING) and terminal and terminal.isatty()):
        yield
        return
    done = threading.Event()
    drawer = threading.Thread(target=_draw, args=(name, terminal, done), name="metasweep-compile")
    drawer.start()
    try:
        yield
    finally:
        done.set()
        drawer.join()


def _draw(name: str, terminal: TextIO, done: threading.Event) -> None:
    """The cursor goes back to the start of the line, so that any other message overwrites it."""
    started, line = time.monotonic(), ""
    with contextlib.suppress(OSError, ValueError):  # the terminal may be closed
        for spinner in itertools.cycle("|/-\\"):
            if done.wait(_REDRAW_SECONDS):
                break
            line = f"{spinner} Compiling {name}: {time.monotonic() - started:.0f} s"
            line = line[: shutil.get_terminal_size().columns - 1]
            print(f"\r{line}", end="\r", file=terminal, flush=True)
        print(" " * len(line), end="\r", file=terminal, flush=True)
