"""Several outputs in one picture: curves on one axis if they share a unit, and else a panel for each."""

from collections.abc import Sequence
from dataclasses import replace

import xarray as xr

from ...sweeps.errors import InputError
from ...sweeps.spec.units import effective_unit
from ..regions.reductions import ERROR
from .colouring import PART, SWATCH, VALUE, Subject
from .scales import OUTPUT
from .style import COLOURS
from .views import View


def listed(given: str | Sequence[str] | None) -> list[str]:
    """The names or expressions in a list, or in a text that parts them by commas outside brackets."""
    found = []
    for text in [] if given is None else [given] if isinstance(given, str) else given:
        if not isinstance(text, str):
            raise InputError(f"give names as text, such as 'eps' or ['eps', 'mu'], not {text!r:.40}.")
        depth, start, quote = 0, 0, ""
        for place, letter in enumerate(text):
            if letter in "'\"" and quote in ("", letter):
                quote = "" if quote else letter
            depth += 0 if quote else (letter in "([") - (letter in ")]")
            if letter == "," and not depth and not quote:
                found.append(text[start:place].strip())
                start = place + 1
        found.append(text[start:].strip())
    return list(dict.fromkeys(filter(None, found)))


def _check(parts: Sequence[Subject]) -> None:
    if len(parts) > len(COLOURS):
        raise InputError(f"one picture takes {len(COLOURS)} outputs at most, not {len(parts)}.")
    for one in parts:
        if VALUE not in one.ds or one.outlines:
            raise InputError(f"{one.name} is no number, so it cannot share a picture. Map it by itself.")
        if OUTPUT in one.ds.variables:
            raise InputError(
                f"several outputs lie along '{OUTPUT}', and the dataset has that name. Rename it."
            )
    has_parts = {PART in one.ds[VALUE].dims: one.name for one in parts}
    if len(has_parts) > 1:
        raise InputError(
            f"{has_parts[True]} has several parts, and {has_parts[False]} has one. "
            "Give real(x), imag(x) or abs(x)."
        )


def joined(parts: Sequence[Subject]) -> Subject:
    """One subject, with the numbers along a new dimension."""
    _check(parts)
    attrs = [one.ds[VALUE].attrs for one in parts]
    words = [str(own["long_name"]) for own in attrs]
    labels = words if len(set(words)) == len(words) else [one.name for one in parts]
    units = {effective_unit(own.get("units", "1"), text) for own, text in zip(attrs, words, strict=True)}
    name = ", ".join(one.name for one in parts)
    sizes = {dim: size for one in parts for dim, size in one.ds[SWATCH].sizes.items()}
    data = {
        key: xr.Variable.concat([one.ds[key].variable.set_dims(sizes) for one in parts], OUTPUT).transpose(
            ..., OUTPUT
        )
        for key in (VALUE, SWATCH)
    }
    if "reduced" in parts[0].ds.attrs:  # each has a status of its own
        data["status"] = xr.Variable.concat([one.ds["status"].variable for one in parts], OUTPUT)
    data[VALUE].attrs = {"units": min(units), "long_name": name}
    if len(units) == 1 and all(ERROR in one.ds for one in parts):
        data[ERROR] = xr.Variable.concat([one.ds[ERROR].variable for one in parts], OUTPUT)
    ds = (
        parts[0]
        .ds.drop_vars(ERROR, errors="ignore")
        .assign_coords({key: item for one in parts[1:] for key, item in one.ds.coords.items()})
    )
    title = f"{'; '.join([parts[0].title, *labels[1:-1]])} and {labels[-1]}"
    return Subject(
        ds.assign(data).assign_coords({OUTPUT: (OUTPUT, labels, {"long_name": OUTPUT})}),
        name,
        title if len(title) < 60 else name,
        parts[0].swatches,
        defaults=parts[0].defaults,
        accuracy=max(one.accuracy for one in parts),
        members=parts,
        also_read=parts[0].also_read,
        apart=len(units) > 1,
    )


def apart(view: View) -> list[View]:
    """A view for each scale: that of each output if they are `Subject.apart`, and else the whole."""
    if not view.subject.apart:
        return [view]
    found = []
    for place, one in enumerate(view.subject.members):
        data = view.data.isel({OUTPUT: [place]})
        data[VALUE] = (data[VALUE].dims, data[VALUE].values, one.ds[VALUE].attrs)
        measured = None if view.measured is None else view.measured.isel({OUTPUT: [place]})
        found.append(replace(view, subject=replace(one, companions=()), data=data, measured=measured))
    return found
