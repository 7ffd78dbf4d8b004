"""The eps and mu of a user's own slab, from its measured or simulated S-parameters."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ...physics.numerics.compiled import Booleans, Complexes, Floats, Integers
from ...physics.propagation.records import RETRIEVED_OUTPUTS
from ...physics.propagation.retrieval import Port, Slab, invert, transverse_electric
from ...physics.quantities import FREQUENCY, host_wavenumber, length
from ...physics.record import Input, Limit, Output, Status
from ...sweeps.errors import InputError, PointWarning, about
from ...sweeps.space.layout import output_attrs, status_attrs
from ...sweeps.spec.quantities import format_quantity, format_span
from ...sweeps.spec.values import convert_one, is_bare, is_integer, outside_domain
from .branches import follow
from .touchstone import TwoPort, read_two_port

#: Errors in S that a fair calibration stays within: of the power balance, and between the two directions.
_GAIN, _ASYMMETRY = 0.03, 0.1
#: Below this `Slab.contrast`, an error of 0.005 in S moves the impedance by about a tenth.
_FAINT = 0.05
_MOST_RANGES = 4  # that a warning lists for one cause

_LIMITS = (
    Limit("feed_cut_off", Status.INVALID, "the ports carry no wave at this frequency"),
    Limit("bad_data", Status.INVALID, "S11 or S21 is not a finite number, or S21 is zero"),
    Limit("no_impedance", Status.SINGULAR, "these S-parameters give the slab no finite impedance"),
    Limit(
        "gain",
        Status.OUTSIDE_VALIDITY,
        "more power leaves than enters: check the calibration, and that S is not renormalised to 50 ohms",
    ),
    Limit(
        "asymmetric",
        Status.OUTSIDE_VALIDITY,
        "the two directions differ, so the offsets are wrong or the sample is no uniform slab",
    ),
    Limit(
        "ambiguous_branch",
        Status.OUTSIDE_VALIDITY,
        "the data do not settle how many wavelengths fit in the slab: set the branch if you know it",
    ),
    Limit(
        "half_wave",
        Status.OUTSIDE_VALIDITY,
        "the slab is nearly a whole number of half waves thick, where small errors in S upset eps and mu",
    ),
)
_OUTPUTS = (
    *RETRIEVED_OUTPUTS,
    Output("impedance", "1", "relative wave impedance", "over that of the ports' mode", dtype=complex),
    Output("branch", "1", "branch", "the whole number nearest to Re q thickness/(2 pi)", dtype=int),
    Output("s21", "1", "S21", "at the slab's faces", dtype=complex),
    Output("s11", "1", "S11", "at the slab's faces", dtype=complex),
)
_THICKNESS, _WIDTH = length("thickness", "slab thickness"), length("guide_width", "guide width")
_FEED = Input("eps_feed", "1", "permittivity of the feeds", domain="positive")
_AXIAL_MU = Input("axial_mu", "1", "permeability along the guide", domain="positive")
_OFFSETS = [Input(f"offset_{port}", "m", f"offset of port {port}") for port in (1, 2)]


def retrieve(
    path: Any,
    *,
    thickness: float | str,
    guide_width: float | str | None = None,
    eps_feed: float | str = 1.0,
    offset: float | str | Sequence[float | str] = 0.0,
    axial_mu: float | str | None = None,
    branch: int | Mapping[float | str, int] | None = None,
) -> xr.Dataset:
    """The permittivity and permeability of a slab, from its S-parameters. Values are SI, or quantities.

    S must be normalised to the wave impedance of the ports' mode, as after a TRL calibration. The reference
    impedance that a file states is not used. S11 and S21 give the result, and S22 and S12 check it.

    Args:
        path: A two-port Touchstone file, or a scikit-rf ``Network``.
        thickness: Of the slab, along the wave.
        guide_width: The side of a rectangular guide across which its TE10 mode varies. Leave it out for free
            space at normal incidence, or a coaxial line.
        eps_feed: The permittivity on both sides of the slab.
        offset: The distance from a port's reference plane to the slab: one for both ports, or one for each.
        axial_mu: In a guide, the slab's permeability along it. By default the slab is isotropic. Give 1 for
            rings across the guide, as ``waveguide.transmission`` takes.
        branch: The whole number nearest to Re q thickness/(2 pi), at the lowest frequency that has a result;
            or a mapping from frequencies to it. It is followed from there until the phase jumps. By default
            it is the one in which eps or mu is steadiest.

    Returns:
        A dataset along ``frequency`` with ``eps_retrieved``, ``mu_retrieved``, ``q_retrieved``,
        ``impedance``, ``branch``, ``s11`` and ``s21`` at the slab's faces, and a ``status`` with its
        ``reason``. Loss is a negative imaginary part.

    Warns:
        PointWarning: At which frequencies there is no result or a doubtful one, as where the branch is
            ambiguous.
    """
    if axial_mu is not None and guide_width is None:
        raise InputError("axial_mu: it has no effect outside a guide. Give guide_width, or leave it out.")
    offsets: list[Any] = list(offset) if isinstance(offset, list | tuple | np.ndarray) else [offset]
    if not 1 <= len(offsets) <= 2:
        raise InputError("offset: give one length for both ports, or one for each.")
    typed = {_THICKNESS: thickness, _WIDTH: guide_width, _FEED: eps_feed, _AXIAL_MU: axial_mu}
    typed |= {_OFFSETS[0]: offsets[0], _OFFSETS[1]: offsets[-1]}
    optional = (_WIDTH, _AXIAL_MU)
    given = {
        item: _number(value, item)
        for item, value in typed.items()
        if value is not None or item not in optional
    }
    data = read_two_port(path)
    _warn_of_metres(typed, given, data.frequency[-1])
    with np.errstate(all="ignore"):
        values, masks = _solve(data, {item.name: value for item, value in given.items()}, branch)
    ds = _dataset(data, given, values, masks)
    if doubts := _doubts(ds, masks):
        warnings.warn(f"{data.name}: {doubts}", PointWarning, stacklevel=2)
    return ds


def _number(typed: Any, item: Input) -> float:
    value = convert_one(typed, item)
    with about(item.name):
        if not np.isfinite(value) or (item.domain == "positive" and value <= 0):
            raise outside_domain(value, item)
    return float(value)


def _warn_of_metres(typed: Mapping[Input, Any], given: Mapping[Input, float], frequency: float) -> None:
    """A bare number is SI. One that is half a metre and five wavelengths long was likely meant in mm."""
    for item, value in given.items():
        waves = abs(value) * host_wavenumber(np.array(frequency), np.ones(())) / (2 * np.pi)
        if item.unit == "m" and is_bare(typed[item]) and abs(value) >= 0.5 and waves > 5:
            message = f"{item.name} has no unit, so it is read as {value:g} m. Did you mean '{value:g} mm'?"
            warnings.warn(message, PointWarning, stacklevel=3)


def _solve(
    data: TwoPort, given: Mapping[str, float], branch: Any
) -> tuple[dict[str, Any], dict[str, Booleans]]:
    """The outputs, and the mask of each limit."""
    vacuum, thickness = host_wavenumber(data.frequency, np.ones(())), given["thickness"]
    port = Port(vacuum, np.array(np.pi / given.get("guide_width", np.inf)), np.array(given["eps_feed"]))
    fed = port.along > 0
    if not fed.any() and "guide_width" in given:
        cutoff = format_quantity(port.across / host_wavenumber(np.ones(()), port.eps), "Hz", 4)
        raise InputError(
            f"{data.name}: it lies below the guide's cut-off, {cutoff}. Check guide_width and eps_feed."
        )
    lines = np.exp(1j * np.outer(port.along, [given["offset_1"], given["offset_2"]]))
    (s11, s12), (s21, s22) = np.moveaxis(data.s * lines[:, :, None] * lines[:, None, :], 0, -1)
    slab = invert(s11, s21)
    usable = np.flatnonzero(np.isfinite(slab.phase + np.log(slab.impedance)))

    def medium(points: Integers, phase: Complexes) -> tuple[Complexes, Complexes]:
        at = usable[points]
        return transverse_electric(
            slab.impedance[at], phase / thickness, port._replace(vacuum=vacuum[at]), given.get("axial_mu")
        )

    turns, sure = np.zeros(len(vacuum), np.int64), np.ones(len(vacuum), bool)
    if usable.size:
        frequency, known = data.frequency[usable], Slab._make(part[usable] for part in slab)
        turns[usable], sure[usable] = follow(frequency, known, medium, _chosen(branch, frequency))
    q: Any = (slab.phase + 2 * np.pi * turns) / thickness
    eps, mu = transverse_electric(slab.impedance, q, port, given.get("axial_mu"))
    both_ways = bool(np.any(s22[fed] != 0) or np.any(s12[fed] != 0))  # a one-path analyser writes zeros
    values = {"eps_retrieved": eps, "mu_retrieved": mu, "q_retrieved": q, "impedance": slab.impedance}
    return values | {"branch": turns, "s11": s11, "s21": s21}, {
        "feed_cut_off": ~fed,
        "bad_data": ~np.isfinite(s11 + s21) | (s21 == 0),
        "no_impedance": ~np.isfinite(eps + mu),
        "gain": abs(s11) ** 2 + abs(s21) ** 2 > 1 + _GAIN,
        "asymmetric": both_ways & (np.maximum(abs(s11 - s22), abs(s21 - s12)) > _ASYMMETRY),
        "ambiguous_branch": ~sure,
        "half_wave": (slab.contrast < _FAINT) & (abs(q.real) * thickness > np.pi / 2),
    }


def _chosen(branch: Any, frequency: Floats) -> dict[int, int]:
    """The branches that the user set, by the index of the nearest frequency."""
    chosen = {}
    with about("branch"):
        if not isinstance(branch, Mapping):
            branch = {} if branch is None else {frequency[0]: branch}
        for typed, turns in branch.items():
            if not is_integer(turns) or abs(int(turns)) > 10**6:
                raise InputError(f"{turns!r:.30} is not a whole number of wavelengths, such as 0, 2 or -1.")
            at = _number(typed, FREQUENCY)
            if not frequency[0] * (1 - 1e-3) <= at <= frequency[-1] * (1 + 1e-3):
                raise InputError(f"{format_quantity(at, 'Hz')} is outside the data, {_span(frequency)}.")
            chosen[int(np.argmin(abs(frequency - at)))] = int(turns)
    return chosen


def _dataset(
    data: TwoPort, given: Mapping[Input, float], values: Mapping[str, Any], masks: Mapping[str, Booleans]
) -> xr.Dataset:
    """Laid out as a sweep's is, so that it can be mapped, queried and exported."""
    reason = np.select([masks[limit.name] for limit in _LIMITS], range(1, len(_LIMITS) + 1)).astype(np.uint8)
    status = np.array([Status.OK, *(limit.status for limit in _LIMITS)], np.uint8)[reason]
    variables = {}
    for item in _OUTPUTS:
        value = np.where(
            status <= Status.OUTSIDE_VALIDITY, values[item.name], 0 if item.dtype is int else np.nan * 1j
        )
        variables[item.name] = ("frequency", value, output_attrs(item))
    for name, attrs in status_attrs(_LIMITS).items():
        variables[name] = ("frequency", reason if name == "reason" else status, attrs)
    inputs: dict[Input, Any] = {FREQUENCY: data.frequency, **given}
    coords = {
        item.name: (
            ("frequency",) * np.ndim(value),
            value,
            {"units": item.unit, "long_name": item.long_name, "role": "input"},
        )
        for item, value in inputs.items()
    }
    return xr.Dataset(
        variables, coords, {"title": f"Retrieved from {data.name}", "outputs": " ".join(variables)}
    )


def _span(frequency: Floats) -> str:
    return format_span(frequency[0], frequency[-1], "Hz", 5)


def _doubts(ds: xr.Dataset, masks: Mapping[str, Booleans]) -> str:
    """A line for each cause, with the ranges of frequency at which it applies, even beside another doubt."""
    lines, reason = [], ds["reason"].values
    for code, limit in enumerate(_LIMITS, 1):
        applies = (reason == code) | (masks[limit.name] & (ds["status"].values == Status.OUTSIDE_VALIDITY))
        runs = np.flatnonzero(np.diff(np.r_[0, applies, 0])).reshape(-1, 2)
        spans = [_span(ds["frequency"].values[start:stop]) for start, stop in runs[:_MOST_RANGES]]
        more = f" and {len(runs) - _MOST_RANGES:,} more ranges" if len(runs) > _MOST_RANGES else ""
        if spans:
            lines.append(f"\n  {limit.status.name.lower()} at {', '.join(spans)}{more}: {limit.message}.")
    return (
        f"{np.count_nonzero(reason):,} of {len(reason):,} frequencies are not ok.{''.join(lines)}"
        if lines
        else ""
    )
