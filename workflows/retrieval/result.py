"""The dataset of `retrieve`: its outputs, the reasons why a frequency is not ok, and the warning of them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ...physics.numerics.compiled import Booleans, Floats
from ...physics.propagation.records import RETRIEVED_OUTPUTS
from ...physics.quantities import FREQUENCY
from ...physics.record import Input, Limit, Output, Status
from ...sweeps.space.layout import output_attrs, status_attrs
from ...sweeps.spec.quantities import format_span
from .sample import runs
from .solve import TOLERANCE

_MOST_RANGES = 4  # that a warning lists for one cause
_UNCERTAIN = f"the file's errors move eps or mu by over {100 * TOLERANCE:g} %"


def _doubt(name: str, message: str) -> Limit:
    return Limit(name, Status.OUTSIDE_VALIDITY, message)


#: A reason's code is its place here, so a new one goes to the end.
LIMITS = (
    Limit("feed_cut_off", Status.INVALID, "the ports carry no wave at this frequency"),
    Limit("bad_data", Status.INVALID, "S11 or S21 is not a finite number, or S21 is zero"),
    Limit("no_impedance", Status.SINGULAR, "these S-parameters give the slab no finite impedance"),
    _doubt("gain", "more power leaves than enters: check the calibration"),
    _doubt(
        "asymmetric", "the two directions differ, so the offsets are wrong or the sample is no uniform slab"
    ),
    _doubt(
        "ambiguous_branch",
        "the data do not settle how many wavelengths fit in the slab: set the branch there if you know it",
    ),
    _doubt(
        "half_wave",
        f"the slab is nearly a whole number of half waves thick, where {_UNCERTAIN}: if mu is 1, give "
        "--non-magnetic",
    ),
    _doubt("thin_sample", f"the slab is so thin beside its wavelength that {_UNCERTAIN}"),
    _doubt("noise_floor", f"S21 is so near the noise that {_UNCERTAIN}: measure a thinner slab"),
    _doubt("uncertain", _UNCERTAIN),
    _doubt(
        "magnetic", "mu is clearly not 1: leave out --non-magnetic, or check the thickness and the offsets"
    ),
    _doubt("cross_polarized", "over 1 % of the power goes to the other ports, as no uniform slab's does"),
    _doubt("missing_parameter", "S11 or S21 was not measured"),
    _doubt("time_convention", "the file seems to have the other time convention"),
    _doubt("renormalized", "S seems not to be normalised to the impedance of the ports' mode"),
    _doubt("port_polarity", "the sign of S21 seems to be wrong"),
    _doubt("wrong_offset", "the offsets seem to be wrong"),
    _doubt("wrong_holder", "the sample seems to have been measured in a guide"),
)
_CODES = {limit.name: code for code, limit in enumerate(LIMITS, 1)}
_NO_RESULT = [limit.name for limit in LIMITS if limit.status != Status.OUTSIDE_VALIDITY]
#: What is wrong with the file as a whole comes before what follows from it at one frequency.
_OF_THE_FILE = [limit.name for limit in LIMITS[_CODES["missing_parameter"] - 1 :]]
_ORDER = list(
    dict.fromkeys([*_NO_RESULT, *_OF_THE_FILE, "cross_polarized", "gain", "asymmetric", "magnetic", *_CODES])
)

_ERROR = "absolute, and about one standard deviation; estimated from the file itself"
_OUTPUTS = (
    *RETRIEVED_OUTPUTS,
    Output("impedance", "1", "relative wave impedance", "over that of the ports' mode", dtype=complex),
    Output("branch", "1", "branch", "the whole number nearest to Re q thickness/(2 pi)", dtype=int),
    Output("s21", "1", "S21", "at the slab's faces", dtype=complex),
    Output("s11", "1", "S11", "at the slab's faces", dtype=complex),
    Output("eps_uncertainty", "1", "uncertainty of the permittivity", _ERROR),
    Output("mu_uncertainty", "1", "uncertainty of the permeability", _ERROR),
    Output("s21_uncertainty", "1", "uncertainty of S21", _ERROR),
    Output("s11_uncertainty", "1", "uncertainty of S11", _ERROR),
)


def dataset(
    name: str,
    frequency: Floats,
    inputs: Mapping[Input, float],
    values: dict[str, Any],
    masks: Mapping[str, Booleans],
) -> xr.Dataset:
    """Laid out as a sweep's is, so that it can be mapped, queried and exported. It empties ``values``."""
    met = [name for name in _ORDER if name in masks]
    reason = np.select([masks[name] for name in met], [np.uint8(_CODES[name]) for name in met], np.uint8(0))
    status = np.array([Status.OK, *(limit.status for limit in LIMITS)], np.uint8)[reason]
    variables = {}
    for item in _OUTPUTS:
        gap = {int: 0, complex: np.nan * 1j}.get(item.dtype, np.nan)
        value = np.where(status <= Status.OUTSIDE_VALIDITY, values.pop(item.name), gap)
        variables[item.name] = ("frequency", value, output_attrs(item))
    for flag, attrs in status_attrs(LIMITS).items():
        variables[flag] = ("frequency", reason if flag == "reason" else status, attrs)
    known: dict[Input, Any] = {FREQUENCY: frequency, **inputs}
    coords = {
        item.name: (
            ("frequency",) * np.ndim(value),
            value,
            {"units": item.unit, "long_name": item.long_name, "role": "input"},
        )
        for item, value in known.items()
    }
    return xr.Dataset(variables, coords, {"title": f"Retrieved from {name}", "outputs": " ".join(variables)})


def span(frequency: Floats) -> str:
    return format_span(frequency[0], frequency[-1], "Hz", 5)


def doubts(ds: xr.Dataset, masks: Mapping[str, Booleans]) -> str:
    """A line for each cause, with the ranges of frequency at which it applies, even beside another doubt."""
    lines, reason = [], ds["reason"].values
    for code, limit in enumerate(LIMITS, 1):
        beside = masks.get(limit.name, False) & (ds["status"].values == Status.OUTSIDE_VALIDITY)
        found = runs((reason == code) | beside)
        spans = [span(ds["frequency"].values[start:stop]) for start, stop in found[:_MOST_RANGES]]
        more = f" and {len(found) - _MOST_RANGES:,} more ranges" if len(found) > _MOST_RANGES else ""
        if spans:
            where = f"{limit.status.name.lower()} at {', '.join(spans)}{more}"
            lines.append(f"\n  {where}: {limit.message} ({limit.name}).")
    return (
        f"{np.count_nonzero(reason):,} of {len(reason):,} frequencies are not ok.{''.join(lines)}"
        if lines
        else ""
    )
