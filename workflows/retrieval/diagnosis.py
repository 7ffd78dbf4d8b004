"""What may be wrong with a file as a whole, and how to mend it.

Each usual mistake is undone in turn. It is the likely cause if that makes the sample a clearly plainer slab,
by the scores of `laws.py`. The data are never mended unasked: a metamaterial may really be that odd.
"""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...physics.constants import C0
from ...sweeps.spec.quantities import format_quantity
from ..exchange.s_parameters import Normalization
from .branches import FITS
from .holder import Holder, TwoPort, spread, take
from .laws import LEAST_EPS, NON_MAGNETIC, PRICES, WEIGHT
from .offsets import Place, explaining_shift, fit_place
from .sample import TURN, medium
from .solve import ASYMMETRY, TOLERANCE, asymmetry, file_errors, follow

_MOST_POINTS = 1000
_HIGH_MU = 3.0  # above which a slab may rather be a length of empty line
_LEAD = 5.0  # by which a mended reading's score must be lower
#: Errors in S of this size double a reading's squared misfit. Without it, one with wild errors fits any law.
_LARGE_ERROR = 0.03
#: A solver's impedance of a guide over the wave impedance: the power-current, voltage-current and
#: power-voltage definitions, for the sides 9:4 of WR-90 and for 2:1.
_GUIDE_FACTORS = [factor * sides for factor in (np.pi**2 / 8, np.pi / 2, 2) for sides in (4 / 9, 1 / 2)]
_UNDO = "Export it without renormalising, or give --renormalized (renormalized=True)"

#: What fits the offsets anew for another reading, if they were fitted.
Refit = Callable[[TwoPort, Holder], Place] | None


class Finding(NamedTuple):
    """The name of a limit that all frequencies meet, or none for a mere remark; and what to tell the user."""

    limit: str
    message: str


class _Reading(NamedTuple):
    """How plain the slab is with one holder.

    Attributes:
        law: Its best, over the longest stretch; and ``holds``, whether that fits, and is well measured.
        eps: The median, as is ``mu``.
        high_mu: The upper quartile of the size of mu, which a stop band leaves alone.
    """

    holder: Holder
    score: float = np.inf
    law: str = ""
    holds: bool = False
    eps: complex = np.nan
    mu: complex = np.nan
    high_mu: float = np.nan

    @property
    def is_non_magnetic(self) -> bool:
        return self.holds and self.law in NON_MAGNETIC

    @property
    def is_plain(self) -> bool:
        """Whether it is a usual material, with at most one resonance."""
        is_simple = self.holds and PRICES[self.law] <= PRICES["one resonance"]
        return is_simple and self.high_mu > LEAST_EPS

    def is_plainer_than(self, other: "_Reading") -> bool:
        """The more its law can bend, the more it must lead. One that is no usual material must lead most."""
        if not self.is_plain:
            return self.holds and not other.holds and self.score < other.score - 4 * _LEAD
        return self.score < other.score - _LEAD * (0.7 if self.is_non_magnetic else 2)

    @property
    def gives(self) -> str:
        steady = {"dielectric": "eps = {eps:.3g} and mu = 1", "steady": "eps = {eps:.3g} and mu = {mu:.3g}"}
        words = steady.get(self.law, "mu = 1" if self.is_non_magnetic else "a plain slab")
        return words.format(eps=self.eps.real, mu=self.mu.real)


def diagnose(data: TwoPort, holder: Holder, stated: Normalization, refit: Refit) -> Finding | None:
    """The likely cause, if the file is not what ``holder`` takes it for."""
    data = take(data, holder.port(data.frequency).along > 0)
    data = take(data, spread(len(data.frequency), _MOST_POINTS))
    if data.s11 is None or data.s21 is None or len(data.frequency) < 3:
        return _convention(holder) if _runs_backward(data, holder) else _by_header(holder, stated)
    own = _read(data, holder)
    found = None if own.is_non_magnetic else _by_mending(data, own, stated, refit)
    return found or _by_asymmetry(data, holder) or _by_values(own) or _by_header(holder, stated, own)


def _read(data: TwoPort, holder: Holder) -> _Reading:
    faces = holder.at_faces(data)
    errors = file_errors(faces, holder)
    sample, branches = follow(faces, holder, errors)
    if not branches.verdicts:
        return _Reading(holder)
    weights = [count for count, _ in branches.verdicts]
    score = np.average([min(verdict.score, 200) for _, verdict in branches.verdicts], weights=weights)
    _, main = max(branches.verdicts, key=lambda pair: (pair[0], -pair[1].score))
    if not np.isfinite(main.misfit):
        return _Reading(holder)
    if not main.sure and main.misfit == 0:  # whole turns lie between the frequencies
        score = main.score
    score += WEIGHT * np.log(1 + (np.nanmedian(errors.reflection) / _LARGE_ERROR) ** 2)
    found = medium(sample, holder, sample.slab.phase + TURN * branches.turns)
    clear = found.mu_error < 2 * TOLERANCE * abs(found.mu)
    if clear.mean() < 0.2:
        return _Reading(holder, score, main.law)
    eps, mu = (complex(np.median(part[clear].real), np.median(part[clear].imag)) for part in found[:2])
    return _Reading(
        holder, score, main.law, main.misfit < FITS, eps, mu, float(np.quantile(abs(found.mu[clear]), 0.75))
    )


def _by_mending(data: TwoPort, own: _Reading, stated: Normalization, refit: Refit) -> Finding | None:
    def read(**changes: Any) -> _Reading:
        holder = replace(own.holder, **changes)
        if refit:
            holder = replace(holder, offsets=refit(data, holder).offsets)
        return _read(data, holder)

    other = read(conjugate=not own.holder.conjugate)
    if _runs_backward(data, own.holder) and other.score < own.score + _LEAD:
        return _convention(own.holder, other)
    trials: list[tuple[_Reading, Callable[[_Reading], Finding]]] = [
        (other, functools.partial(_convention, own.holder)),
        (read(flipped=not own.holder.flipped), _polarity),
    ]
    if width := _guide_width(data, own):
        trials.append((read(guide_width=width), _guide))
    found = [(other.score, words(other)) for other, words in trials if other.is_plainer_than(own)]

    for place, impedance in enumerate(_port_impedances(own.holder, stated)):
        other = read(port_impedance=impedance)
        # Renormalising scales eps and mu inversely, which leaves them as lawful as they were. But a mu that
        # is just the ratio of the two impedances is no chance, and few metamaterials have eps steady below 1.
        is_telling = other.is_non_magnetic or (
            other.is_plain and own.eps.real < LEAST_EPS < 1 < other.eps.real
        )
        if place == 0 and is_telling and other.score < own.score + _LEAD * (not other.is_non_magnetic):
            found.append((other.score, _renormalized(other)))
        elif other.is_plainer_than(own) and (place == 0 or other.is_non_magnetic):
            found.append((other.score + 1, _renormalized(other)))

    is_odd = not own.is_plain or own.mu.real > _HIGH_MU
    if is_odd and not (found or refit or data.s22 is None):
        fit = fit_place(data, own.holder, None, False)
        moved = abs(np.subtract(fit.offsets, own.holder.offsets)).sum()
        if fit.fits and moved > TOLERANCE * own.holder.thickness:
            other = read(offsets=fit.offsets)
            found += [(other.score, _offsets(other))] if other.is_plainer_than(own) else []
    return min(found)[1] if found else None


def _port_impedances(holder: Holder, stated: Normalization) -> list[float | None]:
    """The others from which the data may have been renormalised, the likeliest first. None is for none."""
    if stated.modal:
        return []
    factors = _GUIDE_FACTORS if np.isfinite(holder.guide_width) else []
    first = holder.wave_impedance if holder.port_impedance is None else None
    return [first, *(holder.wave_impedance * factor for factor in factors)]


def _guide_width(data: TwoPort, own: _Reading) -> float | None:
    """That which would explain a mu below 1: a guide that is taken for free space gives mu = beta/k."""
    if np.isfinite(own.holder.guide_width) or not 0.3 < own.mu.real < 0.95:
        return None
    middle = np.median(data.frequency) * np.sqrt(own.holder.eps_feed)
    width = C0 / (2 * middle * np.sqrt(1 - own.mu.real**2))
    return float(width) if replace(own.holder, guide_width=width).port(data.frequency[0]).along > 0 else None


def _runs_backward(data: TwoPort, holder: Holder) -> bool:
    """Whether S circles against the clock as the frequency rises, which no causal sample's does for long."""
    s = data.s11 if data.s21 is None else data.s21
    s = s[np.isfinite(s)]
    swept = (s[:-1].conj() * s[1:]).imag * (-1 if holder.conjugate else 1)
    return bool(len(s) > 2 and swept.sum() > max(0.8 * abs(swept).sum(), 0.01 * abs(s).max() ** 2))


def _by_asymmetry(data: TwoPort, holder: Holder) -> Finding | None:
    faces = holder.at_faces(data)
    moved = explaining_shift(faces, holder)
    apart = asymmetry(faces)
    is_far = abs(moved) > holder.thickness / 8 and np.median(apart) > 0.01
    if not moved or not (is_far or np.mean(apart > ASYMMETRY) > 0.25):
        return None
    difference = holder.offsets[0] - holder.offsets[1] + 2 * moved
    return Finding(
        "wrong_offset",
        f"S11 and S22 differ as if the sample were {format_quantity(abs(difference), 'm', 3)} farther from "
        f"port {1 if difference > 0 else 2} than from the other, so the offsets spoil every frequency. "
        'Correct them, or give --offset fit (offset="fit").',
    )


def _by_values(own: _Reading) -> Finding | None:
    """Values that fit the data, but no material."""
    is_matched = abs(own.eps - own.mu.real) < 0.05 * own.mu.real and np.isinf(own.holder.guide_width)
    if own.holds and own.mu.real > _HIGH_MU and is_matched:
        return Finding(
            "wrong_offset",
            f"eps and mu are both {own.mu.real:.3g} with little loss, as when the phase of an empty line is "
            "counted to the slab. Check the thickness and the offsets.",
        )
    if own.holds and own.law == "impossible" and 0 < own.eps.real < LEAST_EPS and own.mu.real > 1:
        return Finding(
            "renormalized",
            f"eps is steady at {own.eps.real:.3g}, which no material's is, so S was probably renormalised. "
            f"{_UNDO} with the ports' own --port-impedance.",
        )
    return None


def _by_header(holder: Holder, stated: Normalization, own: _Reading | None = None) -> Finding | None:
    """What the file says of itself, unless its numbers prove it harmless."""
    if holder.port_impedance is not None or stated.modal or (own and own.is_non_magnetic):
        return None
    one, two = holder.reference
    if not np.isclose(one, two, rtol=0.01):
        message = (
            f"its ports refer to {one:g} and {two:g} ohms, so S is not normalised to their mode. {_UNDO}."
        )
        return Finding("renormalized", message)
    is_guide = np.isfinite(holder.guide_width)
    if not stated.solver or (np.isclose(one, holder.wave_impedance, rtol=0.01) and not is_guide):
        return None
    message = f"{stated.solver} seems to have renormalised it to {one:g} ohms"
    if is_guide or stated.plane_waves:
        return Finding("renormalized", f"{message}, which is not the impedance of its ports. {_UNDO}.")
    return Finding("", f"{message}. That is right only for a line of {one:g} ohms. Otherwise: {_UNDO}.")


def _convention(holder: Holder, other: _Reading | None = None) -> Finding:
    gives = f", which gives {other.gives}" if other and other.holds else ""
    if holder.conjugate:
        cause = "its fields already vary as exp(+jwt). Leave out --conjugate"
    else:
        cause = "it probably has the other time convention, exp(-iwt). Give --conjugate (conjugate=True)"
    return Finding("time_convention", f"the phase runs backward with frequency, so {cause}{gives}.")


def _polarity(other: _Reading) -> Finding:
    mend = (
        "Put a minus before one port, as in --ports 1,-2"
        if other.holder.flipped
        else "Take the minus out of --ports"
    )
    return Finding(
        "port_polarity",
        f"the sign of S21 is probably wrong, as when a solver gives its ports opposite polarity: -S21 gives "
        f"{other.gives}. {mend}, or turn one port's field round.",
    )


def _renormalized(other: _Reading) -> Finding:
    holder = other.holder
    if holder.port_impedance is None:
        message = f"as it is, it gives {other.gives}, so it was not renormalised. Leave out --renormalized."
        return Finding("renormalized", message)
    is_usual = holder.port_impedance == holder.wave_impedance
    more = "" if is_usual else f" with a --port-impedance of about {holder.port_impedance:.0f} ohms"
    return Finding(
        "renormalized",
        f"S was probably renormalised to {holder.reference[0]:g} ohms: undoing that gives {other.gives}. "
        f"{_UNDO}{more}.",
    )


def _guide(other: _Reading) -> Finding:
    return Finding(
        "wrong_holder",
        f"it looks like a measurement in a guide about {format_quantity(other.holder.guide_width, 'm', 3)} "
        f"wide, which gives {other.gives}. Give --guide-width (guide_width=).",
    )


def _offsets(other: _Reading) -> Finding:
    one, two = (format_quantity(round(offset, 5) + 0.0, "m", 4) for offset in other.holder.offsets)
    return Finding(
        "wrong_offset",
        f"the offsets are probably wrong, which spoils every frequency: {one} and {two} give {other.gives}. "
        'Correct them, or give --offset fit (offset="fit").',
    )
