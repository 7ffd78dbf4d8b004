"""Store format 1: the names of its files, and its root metadata with that metadata's checksum."""

import hashlib
import json
from typing import Any

from ..errors import DamageError, InputError
from .location import Location

FORMAT_VERSION = 1

ROOT = "zarr.json"
#: A zarr group without arrays, for the records of runs.
NOTES = "_sweep"
CLAIM = f"{NOTES}/claim.json"
FAILURES = f"{NOTES}/failures"
PARTS = f"{NOTES}/parts"
#: The start of the name of a file by which a run checks that its workers see the store.
PROBE = f"{NOTES}/probe-"


def seal(document: dict[str, Any]) -> str:
    """The checksum of a root or a claim, taken without the attribute that holds it."""
    attributes = {key: value for key, value in document["attributes"].items() if key != "checksum"}
    return hashlib.sha256(
        json.dumps({**document, "attributes": attributes}, sort_keys=True).encode()
    ).hexdigest()


def sealed(document: dict[str, Any]) -> bytes:
    attributes = {**document["attributes"], "checksum": seal(document)}
    return json.dumps({**document, "attributes": attributes}, indent=1).encode()


def is_intact(document: dict[str, Any]) -> bool:
    return bool(document["attributes"].get("checksum") == seal(document))


def read_document(location: Location, key: str) -> dict[str, Any] | None:
    """A JSON file that has attributes, or None if it is missing or unreadable."""
    try:
        document = json.loads(location.read(key) or b"")
    except ValueError:
        return None
    return document if isinstance(document, dict) and isinstance(document.get("attributes"), dict) else None


def is_ours(location: Location) -> bool:
    """Whether a run has made, or has begun to make, a store here."""
    if location.exists(CLAIM):
        return True
    root = read_document(location, ROOT)
    return root is not None and is_intact(root)  # a dataset that xarray saved has our attributes, unsealed


def read_root(location: Location) -> dict[str, Any]:
    """The root's metadata, which holds that of every array too."""
    root = read_document(location, ROOT)
    version = root and root["attributes"].get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{location} has store format {version}, newer than {FORMAT_VERSION}. Upgrade metasweep."
        )
    if not is_ours(location):
        if set(location.top()) <= {NOTES}:
            raise InputError(
                f"there is no store at {location}. Check the path, or make one with `metasweep run`."
            )
        mend = "Open a copy that xarray saved with xarray.open_zarr." if version else "Check the path."
        raise InputError(f"{location} is not a metasweep store. {mend}")
    if root is None or not is_intact(root):
        state = "missing, unreadable or not written yet" if root is None else "changed or damaged"
        raise DamageError(
            f"{location}: {ROOT} is {state}. "
            "Run the same spec on this store again: that restores it and keeps the results."
        )
    return root
