"""One design's S-parameters as a scikit-rf ``Network``, and as the text of a Touchstone file."""

import textwrap
import warnings
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from ...physics.catalog import built_in
from ...physics.record import Status
from ...sweeps.errors import InputError, PointWarning
from ...sweeps.space.structure import Term
from ...sweeps.spec.model_help import toml_value
from ...sweeps.spec.quantities import format_quantity, format_span
from ...sweeps.spec.structures import names_in_structures, read_structures
from ..variables import classes, has_result, in_si, with_inputs

if TYPE_CHECKING:
    import skrf

_ALONG = ("frequency", "relative_frequency")  # the inputs that may vary in a file
_NOMINAL = (
    "S is normalised to the wave impedance of each port's mode, as after a TRL calibration. The 50 ohms are "
    "only nominal: do not renormalise from them. Fields vary as exp(+jwt)."
)


_POLARIZATIONS = ("te", "tm")
_FOUR_PORTS = "The four ports are: 1, te in front; 2, tm in front; 3, te behind; 4, tm behind."
_LONGEST_ENTRY = 1000  # letters; a drawing's outlines would fill pages
_MUCH_CROSS_POLAR = 0.01  # -40 dB


def network(ds: xr.Dataset) -> "skrf.Network":
    """One design's S-parameters against frequency, as a scikit-rf ``Network``.

    The dataset is that of a ``.transmission`` model, with all but the frequency fixed by `select`. The
    network's ``comments`` give the design and what the ports are. Frequencies without a result are left out.

    With both polarizations of a pattern it has four ports: front TE, front TM, back TE and back TM.
    """
    import skrf

    ds, s = _matrices(ds)
    known = has_result(ds).values
    if not known.any():
        raise InputError(f"no frequency of this design has a result: {'; '.join(_causes(ds, ~known))}.")
    comments = "\n".join(
        f" {line}" for text in _comments(ds, known, s.shape[1]) for line in _plain_lines(text)
    )
    if not known.all():
        warnings.warn(f"Left out: {'; '.join(_causes(ds, ~known))}.", PointWarning, stacklevel=3)
    frequency, first = np.unique(ds["frequency"].values[known], return_index=True)
    if s.shape[1] == 2 and (lost := _cross_polar(ds)) > _MUCH_CROSS_POLAR:
        mend = "Sweep both polarizations, and write four ports (.s4p)."
        level = f"{20 * np.log10(lost):.0f} dB"
        warnings.warn(f"Two ports leave out a cross-polar wave of up to {level}. {mend}", PointWarning, 3)
    band = skrf.Frequency.from_f(frequency, unit="Hz")
    name = str(ds.attrs.get("model", "metasweep")).replace(".", "_")
    return skrf.Network(frequency=band, s=s[known][first], z0=50, name=name, comments=comments)


def touchstone_text(ports: "skrf.Network") -> str:
    """Version 1, which every program reads, with numbers that read back to the last bit."""
    return str(ports.write_touchstone(return_string=True, skrf_comment=False, form="ri"))


def _matrices(ds: xr.Dataset) -> tuple[xr.Dataset, np.ndarray]:
    """One design along its frequencies, and S[frequency, out, in]."""
    if "s11_cross" not in ds or ds.sizes.get("polarization") != len(_POLARIZATIONS):
        ds = _one_design(ds)
        s11, s21 = ds["s11"], ds["s21"]
        s = np.array([[s11, ds.get("s12", s21)], [s21, ds.get("s22", s11)]], complex)
        return ds, np.moveaxis(s, -1, 0)
    incident = [_one_design(ds.sel(polarization=label)) for label in _POLARIZATIONS]
    s = np.empty((incident[0]["status"].size, 4, 4), complex)
    for out, into, own in np.ndindex(2, 2, 2):
        name = f"s{out + 1}{into + 1}"
        s[:, 2 * out + own, 2 * into + own] = incident[own][name]
        s[:, 2 * out + 1 - own, 2 * into + own] = incident[own][f"{name}_cross"]
    # A frequency has a result only if both polarizations do.
    te, tm = (part.drop_vars("polarization") for part in incident)
    flags = {
        name: te[name].copy(data=np.where(has_result(te), tm[name], te[name]))
        for name in ("status", "reason")
    }
    return te.assign(flags), s


def _cross_polar(ds: xr.Dataset) -> float:
    """The greatest wave that leaves in the other polarization."""
    names = [name for name in ("s11_cross", "s21_cross") if name in ds]
    return max((float(abs(ds[name]).max()) for name in names), default=0.0)


def _one_design(ds: xr.Dataset) -> xr.Dataset:
    """The dataset in memory, along the one dimension of its frequencies."""
    if not {"s11", "s21", "frequency", "status"} <= set(ds.variables):
        source = ds.attrs.get("model", "this dataset")
        raise InputError(f"{source} has no s11 and s21 against frequency. Sweep a .transmission model.")
    ds = in_si(with_inputs(ds), ds.coords).squeeze()
    if not ds["status"].ndim:
        ds = ds.expand_dims("<point>")
        ds = ds.assign_coords(frequency=ds["frequency"].variable.set_dims(["<point>"]))
    _refuse([str(dim) for dim in ds["s21"].dims if ds["frequency"].dims != (dim,)])
    ds = ds.compute()
    inputs = [name for name, item in ds.coords.items() if item.attrs.get("role") == "input"]
    _refuse([str(name) for name in inputs if name not in _ALONG and np.unique(ds[name]).size > 1])
    if not ds["frequency"].size:
        raise InputError("the dataset holds no points. Widen the selection.")
    return ds


def _refuse(varied: list[str]) -> None:
    if varied:
        raise InputError(
            f"a Touchstone file holds one design, but {' and '.join(varied)} "
            f"{'vary' if varied[1:] else 'varies'}. Choose one with --at NAME=VALUE (select in Python)."
        )


def _causes(ds: xr.Dataset, among: np.ndarray) -> Iterator[str]:
    """For each cause that those points have, how many have it, and where."""
    reasons = ds["reason"].values if "reason" in ds else np.zeros(among.shape, int)
    for status, reason in sorted(set(zip(ds["status"].values[among], reasons[among], strict=True))):
        where = ds["frequency"].values[among & (ds["status"].values == status) & (reasons == reason)]
        span = format_span(where.min(), where.max(), "Hz")
        why = f" ({ds['reason'].attrs['flag_messages'][reason]})" if reason else ""
        yield f"{len(where):,} {classes(ds['status'])[status]} at {span}{why}"


def _comments(ds: xr.Dataset, known: np.ndarray, ports: int) -> Iterator[str]:
    """No line starts with a user's text, or with the words "Port" or "Gamma", which readers act on."""
    source = (
        f"{ds.attrs['model']}, revision {ds.attrs.get('model_revision', 1)}"
        if "model" in ds.attrs
        else "data"
    )
    yield f"Written by metasweep {version('metasweep')} from {source}"
    yield from [f"Title: {ds.attrs['title']}"] if "title" in ds.attrs else []
    yield "Design:"
    model = built_in(str(ds.attrs.get("model")))
    structures = read_structures(model, ds.attrs, list(map(str, ds.coords)), Path()) if model else {}
    followed = names_in_structures(structures, list(map(str, ds.coords)))
    for name, item in ds.coords.items():
        if name not in _ALONG and (item.attrs.get("role") == "input" or name in followed):
            yield f"- {name} = {format_quantity(item.values.item(0), item.attrs.get('units', '1'), 12)}"
    for name, structure in structures.items():
        for number, entry in enumerate(structure.filled(_as_typed), 1):
            yield f"- {name}, entry {number}: {textwrap.shorten(toml_value(entry), _LONGEST_ENTRY)}"
    yield from [_FOUR_PORTS] if ports == 4 else []
    for name in ("s11", "s21") if ports == 2 else ("s11",):
        yield from [f"{name.upper()}: {ds[name].attrs['comment']}."] if "comment" in ds[name].attrs else []
    yield _NOMINAL
    yield from (f"Left out: {cause}." for cause in _causes(ds, ~known))
    yield from (f"Kept: {cause}." for cause in _causes(ds, ds["status"].values == Status.OUTSIDE_VALIDITY))


def _as_typed(term: Term) -> str:
    return term.text or format_quantity(term.value, term.form.unit, 12)


def _plain_lines(text: str) -> list[str]:
    """ASCII, which instruments need, with no line break of the text's own."""
    ascii_only = " ".join(text.replace("\u00b5", "u").split()).encode("ascii", "backslashreplace").decode()
    return textwrap.wrap(ascii_only, 108, subsequent_indent="... ")
