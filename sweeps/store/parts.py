"""The finished points of blocks that are not done yet.

A chunk is written whole, by one task. So a task that meets slow points saves what it has as a part, and
several tasks can share a block. The task that ends the block reads its parts, and removes them.
"""

import contextlib
import io
import json
import zipfile
import zlib
from collections.abc import Iterable

import numpy as np

from ...physics.record import Status
from ..compute.block import Results
from .format import PARTS
from .store import Store

# A part is a zip file, whose checksums find damage. A damaged one is passed over, and its points computed.
_DAMAGE = (zipfile.BadZipFile, zlib.error, ValueError, KeyError, EOFError, RuntimeError, OSError)


def list_parts(store: Store) -> dict[int, list[str]]:
    """The names of each block's parts."""
    found: dict[int, list[str]] = {}
    for key in store.location.keys(PARTS):
        number, _, name = key.removeprefix(f"{PARTS}/").partition("/")
        if number.isdecimal() and int(number) < len(store.blocks) and name.endswith(".npz"):
            found.setdefault(int(number), []).append(name.removesuffix(".npz"))
    return found


def has_part(store: Store, number: int, name: str) -> bool:
    return store.location.exists(_key(number, name))


def write_part(store: Store, number: int, name: str, results: Results, chosen: np.ndarray) -> None:
    """Save the points of a block's results where the mask ``chosen`` holds."""
    positions = np.flatnonzero(chosen)
    if not len(positions):
        return
    errors = {position: text for position, text in results.errors.items() if chosen.flat[position]}
    arrays = {f"values-{key}": _rows(results, key)[positions] for key in results.arrays}
    notes, file = json.dumps({"store": store.identity, "errors": errors}), io.BytesIO()
    np.savez(file, positions=positions, notes=np.frombuffer(notes.encode(), np.uint8), **arrays)  # type: ignore[arg-type]
    store.location.write(_key(number, name), file.getvalue())


def read_parts(store: Store, number: int, names: Iterable[str], results: Results, run: str) -> None:
    """Fill pending points of a block's results. Failures count only if they are from this ``run``."""
    for name in names:
        if (part := _load(store, number, name)) is not None:
            positions, arrays, errors = part
            wanted = _rows(results, "status")[positions] == Status.PENDING
            if not name.startswith(run):
                wanted &= arrays["status"] != Status.FAILED
            taken = positions[wanted]
            for key in results.arrays:
                _rows(results, key)[taken] = arrays[key][wanted]
            failed = taken[arrays["status"][wanted] == Status.FAILED].tolist()
            results.errors |= {at: errors[str(at)] for at in failed if str(at) in errors}


def saved_points(store: Store, number: int, names: Iterable[str]) -> int:
    """How many points of a block a later run need not compute."""
    parts = filter(None, (_load(store, number, name) for name in names))
    return len({at for where, arrays, _ in parts for at in where[arrays["status"] != Status.FAILED].tolist()})


def remove_parts(store: Store, number: int | None = None) -> None:
    """Those of one block, or all."""
    with contextlib.suppress(OSError):  # another task may be at the same; what is left does no harm
        store.location.delete(PARTS if number is None else f"{PARTS}/{number}")


def _key(number: int, name: str) -> str:
    return f"{PARTS}/{number}/{name}.npz"


def _rows(results: Results, name: str) -> np.ndarray:
    """A view of an array, with one row for each point."""
    array = results.arrays[name]
    return array.reshape(-1, *array.shape[results.status.ndim :])


def _load(
    store: Store, number: int, name: str
) -> tuple[np.ndarray, dict[str, np.ndarray], dict[str, str]] | None:
    if (content := store.location.read(_key(number, name))) is None:
        return None
    with contextlib.suppress(*_DAMAGE), zipfile.ZipFile(io.BytesIO(content)) as archive:

        def array(key: str) -> np.ndarray:
            return np.load(io.BytesIO(archive.read(f"{key}.npy")), allow_pickle=False)  # type: ignore[no-any-return]

        notes = json.loads(array("notes").tobytes())
        if json.dumps(notes["store"]) == json.dumps(store.identity):
            return array("positions"), {key: array(f"values-{key}") for key in store.outputs}, notes["errors"]
    return None
