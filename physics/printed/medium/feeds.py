"""The two ends of a sample, from the feeds to the channels of the outer cells: Eqs. (23) to (25).

The boards are cut square. Each row of their modes is matched there to the modes of the feed, which has a
uniform filling, and may be wider.
"""

import math
from typing import NamedTuple

import numpy as np

from ...numerics.compiled import Booleans, Complexes, Floats, Integers
from ..geometry import LATTICE
from .algebra import adjoint, transposed
from .board_modes import Modes, decay, section
from .chain import BoardFields, Chain, Parity, Scattering
from .elements import degree_for
from .elimination import solved
from .reduction import bragg
from .strips import has_board

_RIM_ERROR = 2e-6  # of the fastest wave across the rim of a wider feed
_RIM_DEGREE = 9  # at least, for the field that bends round the step


class Feed(NamedTuple):
    """The feed's modes of one parity, by ky. Those that are TE to z come first, by rising kx, and then TM.

    Attributes:
        projection: By ky, mode and function of the boards' section: Eq. (23)'s share of (E_x, E_y).
        cutoff: By ky and mode, as a k.
        is_tm: By mode.
        exists: By ky and mode.
    """

    projection: Complexes
    cutoff: Floats
    is_tm: Booleans
    exists: Booleans


class Ports(NamedTuple):
    """The feed's low modes of one parity. The first of the even ones is the incident wave.

    Attributes:
        row, mode: Of each.
        matched: Those that an aperture takes to have the admittance of a plane wave in the feed.
        leaves: Those that may travel.
    """

    row: Integers
    mode: Integers
    matched: Booleans
    leaves: Booleans


class Ends(NamedTuple):
    """The feeds' permittivity, the board beyond the outer cells, and the feeds' modes by parity."""

    eps: float
    margin: float
    feeds: list[Feed]


def _feed(cells: Chain, parity: Parity, eps: float, width: float) -> Feed:
    design, inner = cells.strips.design, parity.section
    rim, fastest, outer = (width - design.a) / 2, bragg(design, False) * math.sqrt(eps), inner
    if rim > 1e-6 * design.a:
        degrees = [*cells.degrees, max(_RIM_DEGREE, degree_for(fastest * rim, _RIM_ERROR))]
        outer = section([*cells.lengths, rim], degrees, has_board(design), *parity.shorts)
    overlap = (outer.value[: len(inner.value)].T * inner.elements.weight) @ inner.value
    # The singular vectors of D are the cosines and sines across the feed. One of them may be a constant,
    # which has no partner.
    loose, singular, continuous = np.linalg.svd(outer.derivative)
    count = max(outer.derivative.shape)
    kx, from_x, from_y = (
        np.zeros(count),
        np.zeros((count, len(inner.derivative))),
        np.zeros((count, overlap.shape[1])),
    )
    kx[: len(singular)], from_x[: len(loose)] = singular, loose[: len(inner.derivative)].T
    from_y[: len(continuous)] = continuous @ overlap
    kx, from_x, from_y, ky = kx[::-1, None], from_x[::-1], from_y[::-1], cells.ky[:, None, None]
    kt = np.hypot(kx, ky)
    cos, sin = np.where(kt > 0, kx, 1.0) / np.where(kt > 0, kt, 1.0), ky / np.where(kt > 0, kt, 1.0)
    projection = np.block([[1j * sin * from_x, cos * from_y], [cos * from_x, 1j * sin * from_y]])  # (23)
    is_tm, exists = np.repeat([False, True], count), abs(projection).sum(axis=-1) > 0
    exists[0] &= ~is_tm | (design.setting == LATTICE)  # between walls across y, E_x cannot be uniform in y
    return Feed(projection, np.tile(kt[..., 0], 2) / math.sqrt(eps), is_tm, exists)


def ends(cells: Chain, eps: float, width: float, margin: float) -> Ends:
    return Ends(eps, margin, [_feed(cells, parity, eps, width) for parity in cells.parities])


def ports(cells: Chain, given: Ends, leaving: float, matched: float) -> list[Ports]:
    """By parity: those with a cut-off below the first k may leave, and those below the second are matched."""
    found = []
    for feed in given.feeds:
        cutoff, exists = feed.cutoff[cells.row], feed.exists[cells.row]
        leaves, is_matched = exists & (cutoff < leaving), exists & (cutoff > 0) & (cutoff < matched)
        if feed is given.feeds[0]:
            leaves[0, 0] = is_matched[0, 0] = True
        row, mode = np.nonzero(leaves | is_matched)
        found.append(Ports(row, mode, is_matched[row, mode], leaves[row, mode]))
    return found


def _cosine(cutoff: Floats, k: Floats) -> Complexes:
    """kz over the wavenumber in the feed, by k along a first axis."""
    return -1j * decay(np.multiply.outer(k**-2, cutoff**2) - 1)


def _channels(cells: Chain, parity: Parity, tested: Complexes, start: int) -> Complexes:
    """By frequency, row and mode: how the mode feeds the channels. Its slow ones begin at ``start``.

    A slow mode is a channel. A fast one links the end with the near field of the outer cell, by ``tested``,
    and with nothing else.
    """
    count, (row, mode) = len(cells.crosswise), np.nonzero(parity.slow)
    found = np.zeros((*tested.shape[:-1], count + tested.shape[-1]), complex)
    found[..., count:] = tested * parity.fast[..., None]
    found[:, row, mode, start + np.arange(len(row))] = 1.0
    return found


def _junction(cells: Chain, given: Ends, feed: Feed, own: Ports, found: Modes, k: Floats) -> Scattering:
    """Eq. (24) for one parity. The boards' modes are taken at the face of the outer cell.

    Port 1 has the `Ports`, of which the matched ones come in. Port 2 has each one's own row of modes, and
    its S22 is by frequency and row.
    """
    cosine, ky, plane_wave = _cosine(feed.cutoff, k), cells.row[own.row], math.sqrt(given.eps)
    cosine[:, ~feed.exists] = cosine[:, ky[own.matched], own.mode[own.matched]] = 1.0
    admittance = plane_wave * np.where(feed.is_tm, 1 / cosine, cosine)  # (23)
    shares, back = feed.projection @ found.electric, adjoint(feed.projection)
    load = back @ (admittance[..., None] * shares)
    sources, column = np.unique(own.mode[own.matched], return_inverse=True)
    solution = solved(found.magnetic + load, found.magnetic - load, 2 * plane_wave * back[..., sources])
    reflected, entered = np.split(solution, [load.shape[-1]], axis=-1)
    entered, out = transposed(entered)[:, ky[own.matched], column], shares[:, ky, own.mode]
    leaving = out + (out[:, :, None] @ reflected[:, ky])[:, :, 0]
    direct = out @ transposed(entered) * (own.row[:, None] == own.row[own.matched])
    direct -= np.eye(len(ky))[:, own.matched]  # the field at the end holds the incident wave too
    gone = np.exp(-found.gamma * given.margin)
    reflected = (gone[..., None] * reflected * gone[:, :, None])[:, cells.row]
    return Scattering(direct, leaving * gone[:, ky], entered * gone[:, ky[own.matched]], reflected)


def _aperture(
    cells: Chain, chosen: list[Ports], junctions: list[Scattering], fields: BoardFields, way: int
) -> Scattering:
    """Both parities of one end. ``way`` is the direction of the modes that leave it."""
    leaving, entered, inside, start = [], [], [], 0
    for parity, own, junction, tested in zip(cells.parities, chosen, junctions, fields.tested, strict=True):
        channels = _channels(cells, parity, tested[way] @ cells.measure[way], start)
        flat, start = (len(channels), parity.slow.size, channels.shape[-1]), start + parity.slow.sum()
        inside.append(transposed(channels.reshape(flat)) @ (junction.s22 @ channels).reshape(flat))
        leaving.append((junction.s12[:, :, None] @ channels[:, own.row])[:, :, 0])
        entered.append((junction.s21[:, :, None] @ channels[:, own.row[own.matched]])[:, :, 0])
    direct = np.zeros((len(inside[0]), *np.sum([part.s11.shape[1:] for part in junctions], axis=0)), complex)
    row = column = 0
    for part in junctions:
        rows, columns = part.s11.shape[1:]
        direct[:, row : row + rows, column : column + columns] = part.s11
        row, column = row + rows, column + columns
    return Scattering(direct, np.hstack(leaving), transposed(np.hstack(entered)), np.sum(inside, axis=0))


def apertures(
    cells: Chain, given: Ends, chosen: list[Ports], fields: BoardFields, k: Floats
) -> list[Scattering]:
    """The end toward -z, and that toward +z, from the ports to the channels. They know no matched cut-off."""
    by_parity = zip(given.feeds, chosen, fields.modes, strict=True)
    junctions = [_junction(cells, given, feed, own, found, k) for feed, own, found in by_parity]
    return [_aperture(cells, chosen, junctions, fields, way) for way in (0, 1)]


def fed(
    cells: Chain, given: Ends, chosen: list[Ports], ends: list[Scattering], k: Floats
) -> list[Scattering]:
    """Eq. (25): those apertures, behind the step from the matched admittance to each port's own.

    Port 1 then takes in the incident wave alone. The squares of what it gives out are shares of the power.
    """
    pairs = list(zip(given.feeds, chosen, strict=True))
    cosine = _cosine(np.concatenate([feed.cutoff[cells.row[own.row], own.mode] for feed, own in pairs]), k)
    is_tm = np.concatenate([feed.is_tm[own.mode] for feed, own in pairs])
    _, _, matched, leaves = (np.concatenate(field) for field in zip(*chosen, strict=True))
    step = (np.where(is_tm, -1.0, 1.0) * (1 - cosine) / (1 + cosine))[:, matched, None]
    # The root of each port's admittance turns its field into a root of power. One that is cut off has none.
    root = np.sqrt(np.where(cosine.real > 0, cosine.real, np.inf))
    scale = np.where(matched, 2 / (root + 1 / root), np.where(is_tm, 1 / root, root))
    scale = np.where(cosine.real > 0, scale / root[:, :1], 0.0)[:, leaves, None]
    one, found = np.eye(step.shape[1]), []
    for end in ends:
        sources = (1 - step[:, :1]) * one[:, :1], step * end.s12[:, matched]
        entering = solved(one - step * end.s11[:, matched], *sources)
        outward, inward = end.s11[:, leaves] @ entering, end.s21 @ entering
        direct = scale * outward[..., :1]
        direct[:, 0] -= step[:, 0]
        found.append(
            Scattering(
                direct,
                scale * (end.s12[:, leaves] + outward[..., 1:]),
                inward[..., :1],
                end.s22 + inward[..., 1:],
            )
        )
    return found
