"""The nonlocal permittivity of wire media. Equation numbers are those of Maslovski & Silveirinha 2009.

Fields go as exp(+jwt - j q.r), so loss is Im(eps) < 0. Lengths are in m and wavenumbers in rad/m; k is the
host's wavenumber, and permittivities are relative to the host. Uniaxial wires run along z.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..constants import C0, EPS0
from ..numerics.compiled import Booleans, Complexes, Floats

_POLE = 1e-14  # a denominator that cancels to this share of its terms is lost in rounding

#: The components of a symmetric tensor by their axes, "xx" to "yz", and where it has a pole.
Tensor = tuple[dict[str, ArrayLike], Booleans]


def sheet_length(a: Floats, gap: Floats) -> Floats:
    """A sheet of square patches' admittance over j w eps, in m: (2a/pi) ln csc(pi gap/(2a)) (eq. B4)."""
    return a / np.pi * np.log1p(np.tan(np.pi * gap / (2.0 * a)) ** -2.0)


def patch_loading(kp: Floats, a: Floats, gap: Floats, spacing: Floats) -> tuple[Floats, Floats]:
    """The slow-wave factor n and the transverse permittivity et of wires that carry square patches.

    With w = a - gap, h = spacing and x = pi gap/(2a), eqs. 32 and 34 are
    n^2 = 1 + 2 pi w / (h (kp a)^2 ln sec x) and et = 1 + 2 w/(pi h) ln csc x.
    """
    width = a - gap
    log_sec = 0.5 * np.log1p(np.tan(np.pi * gap / (2.0 * a)) ** 2)
    slowing = np.sqrt(1.0 + 2.0 * np.pi * width / spacing / ((kp * a) ** 2 * log_sec))
    return slowing, 1.0 + width / a * sheet_length(a, gap) / spacing


def metal_loading(side: Floats, radius: Floats, eps_metal: Complexes) -> Complexes:
    """(k^2 - Kc)/kp^2 = A / (pi r^2 (eps_metal - 1)) for uniform current in the wire (eq. 13); A = side^2."""
    return (side / radius) ** 2 / (np.pi * (eps_metal - 1.0))


def impedance_loading(side: Floats, k: Floats, eps_host: Floats, impedance: Complexes) -> Complexes:
    """(k^2 - Kc)/kp^2 = j w eps0 eps_host A Zw, for a wire of impedance Zw in ohm/m; A = side^2."""
    return 1j * C0 * EPS0 * np.sqrt(eps_host) * (k * side) * (side * impedance)


def uniaxial(kc: Complexes, qz: Floats, slowing: Floats, transverse: Floats) -> Tensor:
    """Eqs. 12 and 33: eps_zz = 1 - kp^2/(Kc - qz^2/n^2). Here kc = Kc/kp^2, and qz is in units of kp."""
    line = kc - (qz / slowing) ** 2
    eps: dict[str, ArrayLike]
    eps = {"xx": transverse, "yy": transverse, "zz": 1.0 - 1.0 / line, "xy": 0.0, "xz": 0.0, "yz": 0.0}
    return eps, abs(line) <= _POLE * abs(kc)


def mesh(kc: Complexes, qx: Floats, qy: Floats, qz: Floats) -> Tensor:
    """Eq. 28, for three joined sets of wires; kc = Kc/kp^2, and q is in units of kp.

    eps_ij = (1 - kp^2/Kc) delta_ij - kp^2 qi qj / (Kc (3 Kc - q.q)).
    """
    line = 3.0 * kc - (qx**2 + qy**2 + qz**2)
    q = {"x": qx, "y": qy, "z": qz}
    local, spatial = 1.0 - 1.0 / kc, -1.0 / (kc * line)
    eps = {i + j: local * (i == j) + spatial * (q[i] * q[j]) for i in q for j in q if i <= j}
    return dict(eps), (abs(line) <= 3.0 * _POLE * abs(kc)) | (kc == 0.0)
