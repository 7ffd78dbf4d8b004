"""Deciding whether a run may go into a place: a new store, a store to resume, or a refusal."""

from ..errors import DamageError, InputError
from ..spec.load import Spec
from .create import read_claim, space_fingerprint, write_skeleton
from .format import NOTES, is_ours
from .location import Location
from .store import Store
from .stored import model_changes, output_changes, reason_changes, space_changes, space_of_store

_LITTER = {NOTES, ".DS_Store", "Thumbs.db"}


def refuse_foreign(location: Location) -> None:
    """Other people's files are never written among, nor overwritten, whatever the flags."""
    if set(location.top()) - _LITTER and not is_ours(location):
        raise InputError(
            f"{location} holds files and is not a metasweep store. Choose a new or empty folder."
        )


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
            changes = space_changes(old, space) or reason_changes(store, space)
            mend = "Choose another path, with --reuse on this store to copy the points that they share"
    except DamageError:
        claim = read_claim(location)
        if claim is not None and claim["fingerprint"] == space_fingerprint(space):
            return write_skeleton(location, spec, claim)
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
