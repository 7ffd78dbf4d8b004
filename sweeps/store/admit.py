"""Deciding whether a run may go into a place: a new store, a store to resume, or a refusal."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..errors import DamageError, InputError
from ..space.layout import fields, reasons
from ..space.space import Space, Variable
from ..spec.axes import evenly_spaced
from ..spec.binding import given_variable
from ..spec.load import Spec
from .create import read_claim, space_fingerprint, write_skeleton
from .format import NOTES, ROOT, is_ours, read_document
from .location import Folder, Location
from .store import Store, reason_names
from .stored import model_changes, output_changes, space_changes, space_of_store, with_layout
from .windows import DEVICE_NAME, IS_WINDOWS

_LITTER = {NOTES, ".DS_Store", "Thumbs.db"}


def refuse_foreign(location: Location) -> None:
    """Other people's files are never written among, nor overwritten, whatever the flags."""
    if set(location.top()) - _LITTER and not is_ours(location):
        raise InputError(
            f"{location} holds files and is not a metasweep store. Choose a new or empty folder."
        )


def refuse_device_names(location: Location, space: Space) -> None:
    """Each variable and output is a folder of the store."""
    if IS_WINDOWS and isinstance(location, Folder):
        for name in (*space.sizes, *space.variables, *fields(space)):
            if DEVICE_NAME.fullmatch(name):
                raise InputError(f"'{name}' is a device on Windows, and cannot be stored. Rename it.")


def resumable(location: Location, spec: Spec) -> Store | None:
    """The store of this very sweep, if there is one. Damaged metadata and coordinates are mended."""
    if not is_ours(location):
        return None
    space = spec.space
    try:
        store = Store(location)
        changes, mend = model_changes(store.attrs, space.model), "Choose another path"
        if not changes:
            try:
                old = space_of_store(store, space.model)
            except InputError as error:
                changes = [f"its inputs no longer fit the model ({str(error).partition('. ')[0]})"]
            else:
                changes = output_changes(store, old)
        if not changes:
            changes = space_changes(old, space)
            mend = "Choose another path, with --reuse on this store to copy the points that they share"
    except DamageError:
        claim = read_claim(location)
        if claim is not None and (begun := _as_claimed(location, space, claim)):
            return write_skeleton(location, replace(spec, space=begun), claim)
        changes, mend = (
            ["its metadata is unfinished or damaged, and not from this spec"],
            "Choose another path",
        )
    if changes:
        more = f"; and {len(changes) - 5} more" if len(changes) > 5 else ""
        raise InputError(
            f"{location} holds a different sweep: {'; '.join(changes[:5])}{more}. "
            f"{mend}, or replace it with --overwrite."
        )
    return store


def _as_claimed(location: Location, space: Space, claim: dict[str, Any]) -> Space | None:
    """The space as it was when a store with damaged metadata was begun, or None if that was another sweep.

    The model may have grown since. What it had then is in the claim or, in the first release's, on the disk.
    """
    arrays, present = set(location.top()), [limit.name for limit in reasons(space)]
    try:
        codes = reason_names(read_document(location, f"reason/{ROOT}") or {})
    except KeyError:
        unchanged = space.model.source or claim.get("reasons") == present
        if not unchanged and any(location.keys("status/c")):
            return None  # nothing tells what the stored codes mean
        codes = present
    fewer = {
        name: item for name, item in space.variables.items() if name in arrays or not _is_default(item, space)
    }
    for variables in (space.variables, fewer, _unrounded(space.variables), _unrounded(fewer)):
        for outputs in (fields(space), claim.get("outputs", arrays)):
            begun = with_layout(replace(space, variables=variables), outputs, codes)
            if space_fingerprint(begun) == claim["fingerprint"]:
                return begun
    return None


def _unrounded(variables: Mapping[str, Variable]) -> dict[str, Variable]:
    """The variables with their ranges as releases up to 0.2 made them."""
    return {
        name: replace(
            item, values=evenly_spaced(*item.unrounded_ends, len(item.values)).astype(item.values.dtype)
        )
        if item.unrounded_ends
        else item
        for name, item in variables.items()
    }


def _is_default(item: Variable, space: Space) -> bool:
    record = space.model.input(item.name)
    if record is None or record.default is None or item.dims or item.expr is not None:
        return False
    return bool(item.values == given_variable(item.name, record.default, (), space.model).values)
