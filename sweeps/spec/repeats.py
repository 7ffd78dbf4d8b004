"""Warnings that are given once for each line of a program, so that a loop does not repeat them."""

import contextlib
import logging
from collections.abc import Hashable, Iterator
from contextvars import ContextVar
from types import CodeType, FrameType
from weakref import WeakKeyDictionary

log = logging.getLogger("metasweep")

# By code object and not by file name, so that a notebook's cell that is run again is warned again.
_said: WeakKeyDictionary[CodeType, set[Hashable]] = WeakKeyDictionary()
_call: ContextVar[tuple[CodeType, Hashable] | None] = ContextVar("call", default=None)


@contextlib.contextmanager
def called_from(frame: FrameType, kind: Hashable) -> Iterator[None]:
    """Within this, `warn_once` remembers what it has told that frame's line about calls of this kind."""
    token = _call.set((frame.f_code, (frame.f_lasti, kind)))
    try:
        yield
    finally:
        _call.reset(token)


def warn_once(topic: Hashable, text: str) -> None:
    """Log a warning, unless the calling line has had one on this topic. Outside `called_from`, always."""
    if (call := _call.get()) is not None:
        code, place = call
        if (place, topic) in (said := _said.setdefault(code, set())):
            return
        said.add((place, topic))
    log.warning(text)
