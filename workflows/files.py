"""Writing a file so that a failure leaves the old one as it was."""

import contextlib
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..sweeps.errors import InputError
from ..sweeps.store.windows import when_not_busy


def check_target(path: str | Path, endings: Sequence[str]) -> Path:
    """The path of a file to write, if it has one of the endings (given without a dot)."""
    target = Path(path).expanduser()
    if target.suffix[1:].lower() not in endings:
        raise InputError(f"{path}: the name must end in {' or '.join(f'.{end}' for end in endings)}.")
    if target.is_dir():
        raise InputError(f"{path}: this is a folder. Give the name of a file.")
    if not target.parent.is_dir():
        raise InputError(f"{path}: there is no folder {target.parent}. Make it first.")
    return target


@contextlib.contextmanager
def replacing(path: str | Path, endings: Sequence[str]) -> Iterator[Path]:
    """A path to write to, which becomes ``path`` if no error is raised."""
    target = check_target(path, endings)
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        yield partial
        when_not_busy(lambda: partial.replace(target))
    except OSError as error:
        if error.filename == str(partial):
            error.filename = str(path)
        raise
    finally:
        partial.unlink(missing_ok=True)
