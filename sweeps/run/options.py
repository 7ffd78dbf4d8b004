"""What a user may ask of a run, beside its spec, its store and its workers."""

import numbers
from dataclasses import dataclass
from datetime import timedelta

from ...cluster.batch.profile import to_seconds
from ..errors import InputError
from ..spec.load import Spec
from ..store.admit import refuse_device_names, refuse_foreign
from ..store.location import Location, StorePath
from .reuse import Reuse

#: Seconds, or a length of time with its unit.
Timeout = float | str | timedelta


@dataclass(frozen=True)
class Options:
    """See `run` for each."""

    reuse: StorePath | None = None
    overwrite: bool = False
    block_size: int | None = None
    progress: bool = True
    timeout: float | None = None


def read_timeout(given: Timeout | None) -> float | None:
    """In seconds."""
    if given is None:
        return None
    try:
        seconds = given.total_seconds() if isinstance(given, timedelta) else float(given)
    except (ValueError, TypeError):
        seconds = to_seconds(given)
    if isinstance(given, bool) or not seconds > 0:
        raise InputError(
            f'timeout: {given!r} is not a length of time. Give seconds, or one such as "10 min".'
        )
    return seconds


def check_block_size(size: object) -> None:
    if size is not None and not (isinstance(size, numbers.Real) and float(size) >= 1):
        raise InputError(f"block_size: {size!r} is not a number of points. Give 1 or more.")


def check_request(spec: Spec, location: Location, options: Options) -> Reuse | None:
    """Refuse what can be refused without touching the store, and open the one to reuse."""
    check_block_size(options.block_size)
    refuse_foreign(location)
    refuse_device_names(location, spec.space)
    reuse = None if options.reuse is None else Reuse.of(options.reuse, spec.space)
    if reuse is not None and reuse.location == location:
        raise InputError(f"{location} cannot be reused into itself. Give the new sweep another path.")
    return reuse
