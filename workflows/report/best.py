"""The tables of a sweep's best designs."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import pandas as pd
import xarray as xr

from ...sweeps.spec.expression import names_in
from ..caveats import record_of
from ..plots.colouring import long_name, outputs
from ..query.matching import any_match
from ..query.query import parse_condition, query
from ..query.rows import column_kinds
from ..regions.regions import within_limit
from ..variables import figures

#: The tables of each region: a variable that one needs, its condition, its sort key and its heading.
_TABLES = {
    "backward": [("backward_width", "backward", "backward_width", "Widest backward bands")],
    "passband": [("bandwidth", "passband", "bandwidth", "Widest passbands")],
    "homogenization": [
        ("chi_dynamic", "valid and chi_dynamic < -1", "error", "Least errors with negative \u03b5 or \u03bc"),
        (
            "chi_dynamic",
            "valid and chi_dynamic >= -1",
            "error",
            "Least errors with positive \u03b5 or \u03bc",
        ),
        ("frequency", "valid", "frequency", "Highest frequencies at which homogenization holds"),
    ],
}
#: What tells the resonators' band from the ordinary one of the guide or the wires, which is far wider and
#: no design: a variable, the condition, and the words for a heading.
_RESONANT = (
    ("below_cutoff", "below_cutoff", " below cut-off"),
    ("plasma_frequency", "band_lower < 0.999999 * plasma_frequency", " below the plasma frequency"),
    ("ring_mode", "ring_mode", ""),
)


#: The permittivity and the permeability that a wave meets in a local medium.
LOCAL_MEDIUM = ("eps_y", "mu_wave")
#: What tells of S-parameters more plainly than their complex numbers do.
LOSSES = ("insertion_loss", "return_loss", "absorption")


class Ranking(NamedTuple):
    """A table, the dataset that it is of, and the name of the column that ranks it."""

    heading: str
    source: xr.Dataset
    table: pd.DataFrame
    key: str


class _Search(NamedTuple):
    """``choices`` are conditions, each with its heading. The first that some design meets is used."""

    source: xr.Dataset
    choices: Sequence[tuple[str, str]]
    key: str
    ascending: bool = False


def is_opaque(ds: xr.Dataset) -> bool:
    """Whether nothing can pass, as through a board with a ground."""
    record = record_of(ds)
    return bool(record and record.device and record.device.is_opaque(ds.attrs))


def has_losses(ds: xr.Dataset) -> bool:
    """Whether it is of a built-in model of S-parameters."""
    return record_of(ds) is not None and set(LOSSES[:2]) <= set(ds.data_vars)


def _with_names(region: xr.Dataset, others: Sequence[xr.Dataset], text: str) -> xr.Dataset:
    """The region with those variables of other datasets that an expression needs. Its own come first."""
    for other in others:
        used = names_in(text, column_kinds(other))
        used |= {edge for name, figure in figures(other).items() if name in used for edge in figure.edges}
        wanted = [
            name
            for name in map(str, other.data_vars)
            if name not in region.variables
            and any(one == name or (one.startswith(f"{name}_") and one not in other) for one in used)
        ]
        region = region.assign({name: other[name].variable for name in wanted})
        own = [dim for dim in region.dims if dim not in region.coords and dim in other.coords]
        region = region.assign_coords({dim: other[dim].variable for dim in own})
    return region


def _choices(ds: xr.Dataset, name: str, condition: str, heading: str, limit: str) -> list[tuple[str, str]]:
    rules = [rule for rule in _RESONANT if rule[0] in ds.data_vars]
    # An ordinary band is forward, so a backward one is the resonators' wherever it lies.
    rules = rules if name == "passband" else [rule for rule in rules if rule[0] == "ring_mode"]
    if not rules:
        return [(condition, heading + limit)]
    resonant = " and ".join([condition, *(rule[1] for rule in rules)])
    words = "".join(rule[2] for rule in rules)
    other = (
        f"none lies{words}" if name == "passband" and len(rules) == 1 else f"none is the ring's own{words}"
    )
    return [(resonant, heading + words + limit), (condition, f"{heading}{limit} ({other})")]


def _scattering_searches(ds: xr.Dataset, where: str | None) -> Iterator[_Search]:
    """By the losses in dB. The complex numbers stay only if ``where`` may need them."""
    if not where:
        ds = ds.drop_vars([name for name, item in ds.data_vars.items() if item.dtype.kind == "c"])
    if is_opaque(ds):
        yield _Search(ds, [("return_loss == return_loss", "Least reflection")], "return_loss")
        return
    for heading, ascending in (("Least insertion loss", True), ("Greatest insertion loss", False)):
        yield _Search(ds, [("insertion_loss == insertion_loss", heading)], "insertion_loss", ascending)


def _medium_search(ds: xr.Dataset) -> _Search:
    """By the sum of the two loss tangents, which is about twice the wave's Im q / Re q."""
    eps, mu = (f"real({name}) < 0" for name in LOCAL_MEDIUM)
    choices = [
        (f"{eps} and {mu}", "Least loss with \u03b5 and \u03bc both negative"),
        (f"({eps} or {mu})", "Least loss with \u03b5 or \u03bc negative"),
        ("loss_tangents >= 0", "Least loss"),
    ]
    eps_loss, mu_loss = (abs(ds[name].variable.imag / ds[name].variable.real) for name in LOCAL_MEDIUM)
    loss = eps_loss + mu_loss
    loss.attrs = {"units": "1", "long_name": "sum of the loss tangents of \u03b5 and \u03bc"}
    return _Search(ds.assign(loss_tangents=loss), choices, "loss_tangents", ascending=True)


def _searches(ds: xr.Dataset, regions: Mapping[str, xr.Dataset], where: str | None) -> Iterator[_Search]:
    plain = {
        name: region.isel({dim: 0 for dim in ("medium", "plane") if dim in region.dims}, drop=True)
        for name, region in regions.items()
    }
    ranked = False
    for name, region in plain.items():
        for needs, condition, key, heading in _TABLES[name]:
            if needs in region.data_vars:
                choices, ranked = _choices(ds, name, condition, heading, within_limit(region)), True
                source = _with_names(region, [ds], choices[0][0])
                if "frequency" in ds.data_vars and ds["frequency"].dims == region["status"].dims:
                    source = _with_names(source, [ds], "frequency")
                source = _with_names(source, [ds, *plain.values()], where) if where else source
                yield _Search(source, choices, key, ascending=key == "error")
    if not ranked and "homogenization" in plain:  # a reduction has left only the verdict and the error
        source, ranked = plain["homogenization"], True
        source = _with_names(source, [ds], where) if where else source
        yield _Search(source, [("valid", "Least errors")], "error", ascending=True)
    numbers = [] if ranked else [name for name in outputs(ds) if ds[name].dtype.kind in "fc"]
    source = _with_names(ds, [*plain.values()], where) if where else ds
    if "stop_width" in ds.data_vars and not ds.attrs.get("model_source"):
        yield _Search(source, [("stop_width > 0", "Widest stop bands")], "stop_width")
    elif numbers and has_losses(ds):
        yield from _scattering_searches(source, where)
    elif numbers and record_of(ds) and set(LOCAL_MEDIUM) <= set(numbers):
        yield _medium_search(source)
    elif numbers:
        key = f"abs({numbers[0]})" if ds[numbers[0]].dtype.kind == "c" else numbers[0]
        yield _Search(source, [(f"{key} == {key}", f"Greatest {long_name(ds, numbers[0])}")], key)


def best_designs(
    ds: xr.Dataset, regions: Mapping[str, xr.Dataset], top: int, where: str | None = None
) -> Iterator[Ranking]:
    """They meet ``where``, and keep within the model's validity if they can. None repeats another."""
    if where is not None:
        known = {
            name: kind for source in (*regions.values(), ds) for name, kind in column_kinds(source).items()
        }
        parse_condition(where, known)
    seen = []
    for source, choices, key, ascending in _searches(ds, regions, where):
        for (condition, heading), sound in product(choices, (" and status == 'ok'", "")):
            condition += sound + (f" and ({where.strip()})" if where else "")
            if any_match(source, condition):
                table = query(source, condition, sort=key, top=top, ascending=ascending)
                rows = table[[*map(str, source["status"].dims), key]].to_numpy().tolist()
                if rows not in seen:
                    seen.append(rows)
                    yield Ranking(heading, source, table, key)
                break
