"""The eps and mu of a user's own slab, from its measured or simulated S-parameters."""

import functools
import logging
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...physics.constants import C0
from ...physics.record import Input
from ...sweeps.errors import InputError, PointWarning, about
from ...sweeps.spec.quantities import format_quantity
from ...sweeps.spec.text import choose
from ..exchange.measurement import read_measurement
from ..exchange.s_parameters import Normalization
from . import arguments as given
from .diagnosis import Finding, diagnose
from .holder import Holder, TwoPort
from .non_magnetic import BACKINGS
from .offsets import Place, fit_place
from .ports import Ports, choose_ports
from .result import dataset, doubts
from .solve import file_errors, solve, solve_one

log = logging.getLogger("metasweep")

_EMPTY = 0.02  # by which S21 may differ from that of an empty holder
_STRAY = 0.01  # the share of the power that may leave by other ports


def retrieve(
    path: Any,
    *,
    thickness: float | str,
    guide_width: float | str | None = None,
    eps_feed: float | str = 1.0,
    offset: float | str | Sequence[float | str] = 0.0,
    axial_mu: float | str | None = None,
    branch: int | Mapping[float | str, int] | None = None,
    non_magnetic: bool = False,
    holder_length: float | str | None = None,
    conjugate: bool = False,
    renormalized: bool = False,
    port_impedance: float | str | None = None,
    ports: Sequence[int] | str | None = None,
    backing: str | None = None,
) -> xr.Dataset:
    """The permittivity and permeability of a slab, from its S-parameters. Values are SI, or quantities.

    S is taken to be normalised to the wave impedance of the ports' mode, as after a TRL calibration, with
    fields as exp(+jwt). S11 and S21 give the result. S22, S12 and the data's smoothness give its uncertainty,
    and a frequency is ``ok`` if that is under 10 %.

    Args:
        path: A Touchstone file, a table of S-parameters (CSV, text or Excel), or a scikit-rf ``Network``.
        thickness: Of the slab, along the wave.
        guide_width: The side of a rectangular guide across which its TE10 mode varies. Leave it out for free
            space at normal incidence, or a coaxial line.
        eps_feed: The permittivity on both sides of the slab.
        offset: The distance from a port's reference plane to the slab: one for both ports, or one for each.
            "fit" finds them, and gives them as ``offset_1`` and ``offset_2``.
        axial_mu: In a guide, the slab's permeability along it. By default the slab is isotropic. Give 1 for
            rings across the guide, as ``waveguide.transmission`` takes.
        branch: The whole number nearest to Re q thickness/(2 pi), at the lowest frequency that has a result;
            or a mapping from frequencies to it. It holds as far as the phase can be followed from there. By
            default it is the one in which eps and mu follow the simplest law.
        non_magnetic: Take mu = 1. Then eps is steady through half waves, and S21 alone is enough.
        holder_length: With ``offset="fit"``, the distance between the reference planes, if it is known.
        conjugate: The data have fields as exp(-iwt). The results keep exp(+jwt).
        renormalized: A solver renormalised the data to the impedance that the file states, or to 50 ohms if
            it states none. Undo that.
        port_impedance: With ``renormalized``, the ports' own impedance in the solver; in a guide, its limit
            far above the cut-off. By default it is the wave impedance.
        ports: The numbers of the two ports beside the slab. The default is (1, 2), and (1, 3) of four. A
            minus sign reverses a port's polarity.
        backing: "metal" or "matched": what stands behind a slab of which only S11 was measured. It takes
            mu = 1. A second offset is the gap between the slab and the metal.

    Returns:
        A dataset along ``frequency`` with ``eps_retrieved``, ``mu_retrieved``, ``q_retrieved``,
        ``impedance``, ``branch``, ``s11`` and ``s21`` at the slab's faces; ``eps_uncertainty``,
        ``mu_uncertainty``, ``s11_uncertainty`` and ``s21_uncertainty``; and a ``status`` with its ``reason``.
        Loss is a negative imaginary part.

    Warns:
        PointWarning: What seems wrong with the file as a whole, and its mend; or else at which frequencies
            there is no result or a doubtful one.
    """
    with about("backing"):
        backing = None if backing is None else choose(backing, BACKINGS, "backings")
    offsets = given.typed_offsets(offset, backing)
    typed = {
        given.THICKNESS: thickness,
        given.WIDTH: guide_width,
        given.FEED: eps_feed,
        given.AXIAL_MU: axial_mu,
    }
    typed |= dict(zip(given.OFFSETS, offsets or (0.0, 0.0), strict=True))
    typed |= {given.HOLDER_LENGTH: holder_length, given.PORT_IMPEDANCE: port_impedance}
    inputs = given.numbers(typed)
    _check_together(inputs, offsets is None, non_magnetic or bool(backing), renormalized)
    fit = None if offsets else functools.partial(_place, inputs.get(given.HOLDER_LENGTH), non_magnetic)

    file = read_measurement(path)
    name, stated, chosen = file.name, file.normalization, choose_ports(file, ports)
    given.warn_of_metres(typed, inputs, file.frequency[-1])
    with np.errstate(all="ignore"):
        with about(name):
            holder = _holder(inputs, chosen, stated, conjugate, renormalized)
            _check_can_undo(chosen.data, holder, backing, is_placed=bool(offsets))
            data, missing = _wanted(chosen.data, holder, file.ports, non_magnetic, backing)
            place = fit(data, holder) if fit else Place(holder.offsets)
            holder = replace(holder, offsets=place.offsets)
        finding = missing or diagnose(data, holder, stated, fit) or _no_place(place)
        faces, frequency, stray, swapped = holder.at_faces(data), data.frequency, chosen.stray, chosen.swapped
        del file, chosen, data  # a long file's S-parameters are much of the memory
        errors = file_errors(faces, holder, place.error)
        branches = functools.partial(given.given_branches, branch)
        if faces.s11 is None or faces.s21 is None:
            values, masks, overruled = solve_one(faces, holder, errors, branches, backing)
        else:
            values, masks, overruled = solve(faces, holder, errors, branches, non_magnetic)
        del faces, errors

    masks["cross_polarized"] = np.broadcast_to(stray > _STRAY, frequency.shape)
    if finding and finding.limit:
        masks[finding.limit] = np.ones(len(frequency), bool)
    inputs |= dict(zip(given.OFFSETS, map(float, holder.offsets[:: -1 if swapped else 1]), strict=True))
    ds = dataset(name, frequency, inputs, values, masks)
    if finding and finding.limit:
        ds.attrs["diagnosis"] = finding.message
        messages = [f"no frequency is ok ({finding.limit}): {finding.message}"]
    else:
        messages = [finding.message if finding else "", doubts(ds, masks)]
        for at, turns in overruled.items():
            where = format_quantity(at, "Hz", 5)
            log.warning(f"Note: the branch is set as you gave it, but at {where} the data point to {turns}.")
    for message in filter(None, messages):
        warnings.warn(f"{name}: {message}", PointWarning, stacklevel=2)
    return ds


def _check_together(inputs: Mapping[Input, float], fit: bool, non_magnetic: bool, renormalized: bool) -> None:
    if given.AXIAL_MU in inputs and given.WIDTH not in inputs:
        raise InputError("axial_mu: it has no effect outside a guide. Give guide_width, or leave it out.")
    if non_magnetic and inputs.get(given.AXIAL_MU, 1) != 1:
        raise InputError("axial_mu: in a non-magnetic slab it is 1. Leave it out.")
    if given.HOLDER_LENGTH in inputs and not fit:
        raise InputError('holder_length: it serves to fit the offsets. Give offset="fit", or leave it out.')
    if given.PORT_IMPEDANCE in inputs and not renormalized:
        raise InputError("port_impedance: it serves to undo a renormalisation. Give renormalized too.")


def _holder(
    inputs: Mapping[Input, float], chosen: Ports, stated: Normalization, conjugate: bool, renormalized: bool
) -> Holder:
    one, two = (inputs[item] for item in given.OFFSETS)
    holder = Holder(
        thickness=inputs[given.THICKNESS],
        guide_width=inputs.get(given.WIDTH, np.inf),
        eps_feed=inputs[given.FEED],
        axial_mu=inputs.get(given.AXIAL_MU),
        offsets=(two, one) if chosen.swapped else (one, two),
        conjugate=bool(conjugate),
        reference=chosen.reference,
        flipped=chosen.flipped,
    )
    if given.WIDTH in inputs and not holder.port(chosen.data.frequency[-1]).along > 0:
        cutoff = format_quantity(C0 / (2 * holder.guide_width * np.sqrt(holder.eps_feed)), "Hz", 4)
        raise InputError(f"it lies below the guide's cut-off, {cutoff}. Check guide_width and eps_feed.")
    if not renormalized:
        return holder
    if stated.modal:
        raise InputError("it says that S is normalised to the ports' own impedances. Leave out renormalized.")
    return replace(holder, port_impedance=inputs.get(given.PORT_IMPEDANCE, holder.wave_impedance))


def _wanted(
    data: TwoPort, holder: Holder, ports: int, non_magnetic: bool, backing: str | None
) -> tuple[TwoPort, Finding | None]:
    """The S-parameters to go by, and what is missing among them. That stands as zero, as in the file."""
    zero = np.zeros(len(data.frequency), complex)
    if backing:
        if data.s11 is None:
            raise InputError("backing: it needs S11, which was not measured.")
        return TwoPort(data.frequency, data.s11, None, None, None), None
    if data.s21 is None:
        message = (
            "S21 was not measured."
            if data.s11 is None
            else (
                "only S11 was measured, which cannot give both eps and mu. Measure S21; or, if mu is 1, say "
                'what stands behind the slab: --backing metal or --backing matched (backing="metal").'
            )
        )
        if ports == 1:
            raise InputError(f"it holds data of 1 port: {message}")
        return data._replace(s11=zero if data.s11 is None else data.s11, s21=zero), Finding(
            "missing_parameter", message
        )
    if data.s11 is not None or non_magnetic:
        return data, None
    line = np.exp(-1j * holder.port(data.frequency).along * holder.thickness)
    if data.s12 is not None and not (abs(holder.at_faces(data).s21 - line) > _EMPTY).any():
        return data._replace(s11=zero, s22=zero), None  # an empty holder does reflect nothing
    absent = "S11, S12 and S22 are all zero" if data.s12 is None else "S11 and S22 are zero"
    message = (
        f"{absent}, so only S21 was measured, which cannot give both eps and mu. Measure S11 too; or, if mu "
        "is 1, give --non-magnetic (non_magnetic=True)."
    )
    return data._replace(s11=zero), Finding("missing_parameter", message)


def _place(length: float | None, non_magnetic: bool, data: TwoPort, holder: Holder) -> Place:
    if data.s11 is None and length is not None:  # S21 is the same wherever the sample lies
        return Place(((length - holder.thickness) / 2,) * 2)
    if data.s11 is None or data.s21 is None or not data.s11.any() or (data.s22 is None and length is None):
        raise InputError(
            "to fit the offsets it needs S11, S21 and S22, or S21 and the holder_length. Give the offsets."
        )
    return fit_place(data, holder, length, non_magnetic)


def _no_place(place: Place) -> Finding | None:
    if place.fits:
        return None
    return Finding(
        "wrong_offset",
        "no offsets make it a slab with a steady eps or mu, so their sum cannot be fitted. Give them, or "
        "the distance between the reference planes as --holder-length (holder_length=).",
    )


def _check_can_undo(data: TwoPort, holder: Holder, backing: str | None, is_placed: bool) -> None:
    """Renormalising mixes all four S-parameters. Those that are missing must be known by symmetry."""
    if holder.port_impedance is None or backing:
        return
    is_symmetric = is_placed and len(set(holder.offsets)) == len(set(holder.reference)) == 1
    if data.s11 is None or (data.s22 is None and not is_symmetric):
        raise InputError("to undo its renormalisation it needs S11 and S22. Export all four S-parameters.")
