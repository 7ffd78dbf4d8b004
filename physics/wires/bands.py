"""The two lowest bands of lossless wire media, for q = (qx, 0, qz) and H along y.

Wavenumbers are in units of kp and lengths in units of 1/kp. Each function gives the host's wavenumber k on
both bands, along a last axis. Equation numbers are those of Maslovski & Silveirinha 2009.
"""

import math

import numpy as np

from ..numerics.compiled import Floats, flatten, jit, kernel
from ..numerics.roots import bracket, narrow


def quasistatic(qx: Floats, qz: Floats, slowing: Floats, transverse: Floats) -> Floats:
    """The roots K = k^2 of (K - P)(K - Q - 1) = qx^2 (K - Q), with P = qz^2/et and Q = qz^2/n^2 (eq. 33).

    Bare wires have n = et = 1, and so the TEM wave K = qz^2 and the TM wave K = 1 + q.q.
    """
    p, q, across = qz**2 / transverse, (qz / slowing) ** 2, qx**2
    upper = (p + q + 1.0 + across + np.hypot(p - q - 1.0 + across, 2.0 * qx)) / 2.0
    lower = abs(qz) * np.sqrt(((q + 1.0) / transverse + (qx / slowing) ** 2) / upper)
    return np.stack([lower, np.sqrt(upper)], axis=-1)


def mesh(qx: Floats, qz: Floats) -> Floats:
    """The longitudinal wave K = 1 + q.q/3 and the transverse wave K = 1 + q.q of the joined mesh (eq. 28)."""
    return np.sqrt(1.0 + (qx**2 + qz**2)[..., None] / np.array([3.0, 1.0]))


def transfer_matrix(qx: Floats, qz: Floats, sheet: Floats, spacing: Floats) -> Floats:
    """Wires through sheets of patches that lie h = spacing apart; `.medium.sheet_length` gives Y = sheet.

    Eq. B12 is solved in a form that rises with K between its poles. With al = 1/(1 + qx^2),

        Y + al T(-K) + (1 - al) T(1 + qx^2 - K) = 0,
        T(v^2) = 2 (cos(qz h/2)^2 tanh(v h/2) + sin(qz h/2)^2 coth(v h/2)) / v.

    The poles are among K = (m pi/h)^2 and 1 + qx^2 + (m pi/h)^2. A sheet is a perturbation of rank one, so
    band i lies between the i-th and the next of these numbers; it lies on one where that pole has no weight.
    """
    shape, flat = flatten(qx, qz, sheet, spacing)
    return np.sqrt(_solve(*flat)).reshape(*shape, 2)


@jit
def _section(square: float, h: float, cos2: float, sin2: float) -> float:
    """T(v^2), which is real for either sign of v^2."""
    v = math.sqrt(abs(square))
    if square > 0.0:
        ratio = math.tanh(0.5 * v * h)
        return 2.0 * (cos2 * ratio + sin2 / ratio) / v
    ratio = math.tan(0.5 * v * h)
    return 2.0 * (cos2 * ratio - sin2 / ratio) / v


@kernel
def _solve(qx: Floats, qz: Floats, sheet: Floats, spacing: Floats) -> Floats:
    roots = np.empty((qx.size, 2))
    for i in range(qx.size):
        h, cutoff = spacing[i], 1.0 + qx[i] ** 2
        cos2, sin2 = math.cos(0.5 * qz[i] * h) ** 2, math.sin(0.5 * qz[i] * h) ** 2
        fold = (math.pi / h) ** 2
        ends = (0.0, min(fold, cutoff), min(max(fold, cutoff), 4.0 * fold))
        for band in range(2):
            lo, hi = ends[band], ends[band + 1]
            if band == 0:  # patches only slow the TEM wave; this bound keeps a tiny root's search short
                hi = min(hi, (2.0 * math.asin(min(math.sqrt(sin2), 1.0)) / h) ** 2 * (1.0 + 1e-7))
            if hi - lo <= 1e-14 * hi:
                roots[i, band] = lo
                continue
            search = bracket(lo, -math.inf, hi, math.inf, 0.0)
            while not search.done:
                tem, tm = _section(-search.x, h, cos2, sin2), _section(cutoff - search.x, h, cos2, sin2)
                search = narrow(search, sheet[i] + (tem + qx[i] ** 2 * tm) / cutoff)
            roots[i, band] = search.x
    return roots
