"""The S-parameters of a row of cells between two feeds: Eqs. (23) and (24).

The boards are cut square. Each row of their modes is matched there to the modes of the feed, which has a
uniform filling, and may be wider.
"""

import math
from typing import NamedTuple

import numpy as np

from ...numerics.compiled import Complexes, Floats, Integers
from .algebra import Numbers, side_by_side, transposed
from .board_modes import Modes, decay, section
from .chain import BoardFields, Chain, Parity, Scattering, cascade
from .elements import degree_for
from .reduction import bragg
from .strips import has_board

_RIM_ERROR = 2e-6  # of the fastest wave across the rim of a wider feed
_RIM_DEGREE = 9  # at least, for the field that bends round the step


class Feed(NamedTuple):
    """The feed's modes of one parity. Each wavenumber across x has a TE and a TM one, for every row.

    Attributes:
        kx: Ascending.
        from_x, from_y: By kx and function of the boards' section: the projections of E_x and of E_y.
        row, order: The row and the place among ``kx`` of those that can travel below the Bragg frequency.
    """

    kx: Floats
    from_x: Floats
    from_y: Floats
    row: Integers
    order: Integers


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
    travels = np.hypot(cells.ky[cells.row, None], kx[::-1]) < fastest
    return Feed(kx[::-1], from_x[::-1].copy(), from_y[::-1].copy(), *np.nonzero(travels))


def ends(cells: Chain, eps: float, width: float, margin: float) -> Ends:
    return Ends(eps, margin, [_feed(cells, parity, eps, width) for parity in cells.parities])


class _Junction(NamedTuple):
    """One end, for one parity. Amplitudes of the boards' modes are taken at the face of the outer cell.

    Attributes:
        reflected: By frequency, ky and two modes of the boards.
        entered: By frequency and mode of row 0: what a unit wave in the feed's lowest mode starts.
        leaving: By frequency, outgoing wave and mode of that wave's row. The waves are the TE ones of
            `Feed.row`, and then the TM ones. Their squares are shares of the power.
        direct: By frequency and outgoing wave: what the unit wave adds to them by itself.
    """

    reflected: Numbers
    entered: Numbers
    leaving: Complexes
    direct: Complexes


def _junction(cells: Chain, given: Ends, feed: Feed, found: Modes, k: Floats, port: Floats) -> _Junction:
    """``port`` is the admittance of the feed's lowest mode."""
    k, ky, loose = k[:, None, None], cells.ky[:, None], feed.from_x.shape[1]
    square = given.eps * k**2
    kz = -1j * decay(ky**2 + feed.kx**2 - square)
    xx, xy, yy = (
        (part / (k * kz))[..., None] for part in (square - ky**2, 1j * ky * feed.kx, square - feed.kx**2)
    )  # (23)
    along_x, along_y = feed.from_x @ found.electric[:, :, :loose], feed.from_y @ found.electric[:, :, loose:]
    current_x, current_y = xx * along_x + xy * along_y, yy * along_y - xy * along_x
    load = np.concatenate([feed.from_x.T @ current_x, feed.from_y.T @ current_y], axis=2)
    incident = np.r_[np.zeros(loose), 2 * feed.from_y[0]][:, None] * port[:, None, None, None]
    solved = np.linalg.solve(found.magnetic + load, side_by_side(found.magnetic - load, incident))  # (24)
    reflected, entered = solved[..., :-1], solved[:, 0, :, -1]

    # A wave that travels has a TE and a TM part, whose powers add.
    here = slice(None), cells.row[feed.row], feed.order
    travels = ((kz.real > 0) & (kz.imag == 0))[here][..., None]
    admittance, share = np.where(travels, yy[here].real, 1.0), travels / np.sqrt(port)[:, None, None]
    te, tm = current_y[here] / np.sqrt(admittance), along_x[here] * np.sqrt(given.eps / admittance)
    out, rows = np.concatenate([te * share, tm * share], axis=1), np.tile(feed.row, 2)
    leaving = out + (out[:, :, None] @ reflected[:, cells.row[rows]])[:, :, 0]
    direct = (out * entered[:, None]).sum(axis=-1) * (rows == 0)

    gone = np.exp(-found.gamma * given.margin)
    reflected = gone[..., None] * reflected * gone[:, :, None]
    return _Junction(reflected, entered * gone[:, 0], leaving * gone[:, cells.row[rows]], direct)


def _end(cells: Chain, given: Ends, junctions: list[_Junction], fields: BoardFields, way: int) -> Scattering:
    """From the feed's lowest mode to the channels, and from them to all waves in the feed.

    ``way`` is the direction of the modes that leave this end. A slow mode is a channel; a fast one links the
    end with the near field of the outer cell, and with nothing else.
    """
    count, size = len(cells.crosswise), cells.measure[way].shape[1]
    frequencies, start, to_feed = len(junctions[0].entered), 0, []
    inside, entered = (
        np.zeros((frequencies, count + size, count + size), complex),
        np.zeros((frequencies, count + size, 1), complex),
    )
    for parity, feed, junction, tested in zip(
        cells.parities, given.feeds, junctions, fields.tested, strict=True
    ):
        (row, mode), fast = (
            np.nonzero(parity.slow),
            (tested[way] @ cells.measure[way]) * parity.fast[..., None],
        )
        own, currents, start = slice(start, start + len(row)), slice(count, None), start + len(row)
        reflected, rows = junction.reflected[:, cells.row], np.tile(feed.row, 2)
        echo = reflected @ fast
        inside[:, own, own] = reflected[:, row[:, None], mode[:, None], mode] * (row[:, None] == row)
        inside[:, own, currents] = echo[:, row, mode]
        inside[:, currents, own] = transposed(echo[:, row, mode])  # by reciprocity
        flat = frequencies, parity.fast.size, size
        inside[:, currents, currents] += transposed(fast.reshape(flat)) @ echo.reshape(flat)
        if parity is cells.parities[0]:
            entered[:, own, 0] = junction.entered[:, mode] * (row == 0)
            entered[:, currents] = transposed(fast[:, 0]) @ junction.entered[..., None]
        out = np.zeros((frequencies, len(rows), count + size), complex)
        out[..., own] = junction.leaving[..., mode] * (rows[:, None] == row)
        out[..., currents] = (junction.leaving[:, :, None] @ fast[:, rows])[:, :, 0]
        to_feed.append(out)
    direct = np.zeros((frequencies, sum(part.shape[1] for part in to_feed), 1), complex)
    direct[:, : to_feed[0].shape[1], 0] = junctions[0].direct
    direct[:, 0] -= 1  # the field at the end holds the incident wave too
    return Scattering(direct, np.concatenate(to_feed, axis=1), entered, inside)


def end_matrices(cells: Chain, given: Ends, fields: BoardFields, k: Floats) -> list[Scattering]:
    """The end toward -z, and that toward +z. Port 1 of each is its feed."""
    port = np.sqrt(given.eps - (given.feeds[0].kx[0] / k) ** 2)
    pairs = zip(given.feeds, fields.modes, strict=True)
    junctions = [_junction(cells, given, feed, found, k, port) for feed, found in pairs]
    return [_end(cells, given, junctions, fields, way) for way in (0, 1)]


class Response(NamedTuple):
    """By number of cells and frequency. ``converted`` is the power from port 1 that leaves in other modes."""

    s11: Complexes
    s21: Complexes
    s22: Complexes
    converted: Floats


def responses(ends: list[Scattering], first: Scattering, following: Scattering, counts: Integers) -> Response:
    """The first cell is followed by doubled rows of the others."""
    left, right, doubled, found = cascade(ends[0], first), Scattering(*ends[1][::-1]), [following], []
    while 2 ** len(doubled) < counts.max():
        doubled.append(cascade(doubled[-1], doubled[-1]))
    for count in counts:
        total = left
        for power, row in enumerate(doubled):
            if (count - 1) >> power & 1:
                total = cascade(total, row)
        total = cascade(total, right)
        others = np.concatenate([total.s11[:, 1:, 0], total.s21[:, 1:, 0]], axis=1)
        found.append(
            (total.s11[:, 0, 0], total.s21[:, 0, 0], total.s22[:, 0, 0], (abs(others) ** 2).sum(axis=1))
        )
    return Response(*(np.array(column) for column in zip(*found, strict=True)))
