"""The dispersion functions of vertical and of flat wires (Nefedov & Viitanen 2005, sections 3 to 6).

In the notation of `.structure`, with C(b) = cos(d sqrt b) and S(b) = sin(d sqrt b)/sqrt b, they are built of

    TE(b) = pe C(b) + re S(b)        TM(w, b) = pm w S(b) - e rm C(b)

which are the paper's tan and cot equations cleared of their poles. bo and be are b of the ordinary and of the
extraordinary wave.

Each comes with a count of the modes that lie below this frequency at this ky. By Foster's theorem the
reactance at the top face is monotonic between its poles, so the count is the number of poles passed, plus one
if the reactance has since changed sign. It changes only at a mode, which is how close modes are told apart.
"""

import math

import numpy as np

from ..numerics.compiled import jit
from .structure import COUPLED, LOCAL, TE, Air, Layer, Slab, air, has_pins, layer, plane_waves, squares

#: How near the local flat-wire function is taken to the point at which it is 0/0.
_CLOSEST = 1e-8


@jit
def closed_form(slab: Slab, polarization: int, d: float, x: float) -> tuple[float, float]:
    """A real function without poles whose zeros are the modes, and the count of modes."""
    if polarization == COUPLED:
        return _oblique(slab, d, x)
    bo, be = plane_waves(slab, d, x)
    top = air(slab, d, x)
    if polarization == TE:
        wave = layer(be if slab.ux > 0.0 else bo, d)
        value = _te(top, wave)
        return value, _with_parity(_nodes(wave) + _nodes(top.wave), value < 0.0)

    wave = layer(bo if slab.ux > 0.0 else be, d)
    w = be if slab.uz > 0.0 else bo
    value = _tm(top, wave, w, slab.e)
    poles = math.copysign(antinodes(wave), w) + antinodes(top.wave)
    if has_pins(slab):
        # e q = al k tan(kh) - (1 - al) g tanh(gh), al = kp^2/(kp^2 + ky^2) (Silveirinha et al. 2008)
        tem, kap2, n2 = layer(slab.e, d), (slab.density / d) ** 2, squares(slab, x)[0]
        value = (kap2 * wave.c * _tm(top, tem, slab.e, slab.e) + n2 * tem.c * value) / (kap2 + n2)
        poles += antinodes(tem)
    return value, _with_parity(poles, value > 0.0)


@jit
def _oblique(slab: Slab, d: float, x: float) -> tuple[float, float]:
    """Flat wires between x and y: D = e ux^2 TE(be) TM(bo, bo) + uy^2 bo TE(bo) TM(bo, be).

    D is the determinant of the 2-by-2 susceptance K at the top face, times its denominators, and the count
    takes K's negative eigenvalues (Wittrick and Williams' rule). One denominator, e - n^2 uy^2, vanishes
    where a wave runs along the wires at the host's speed of light. There the nonlocal K has a pole, which is
    left out of the count, and the local D has a zero that is no mode.
    """
    e, ux2, uy2 = slab.e, slab.ux**2, slab.uy**2
    bo, be = plane_waves(slab, d, x)
    if slab.theory == LOCAL and abs(e * ux2 + bo * uy2) < _CLOSEST * e * ux2:
        bo = (_CLOSEST - 1.0) * e * ux2 / uy2
        be = bo - (slab.density / d) ** 2 * _CLOSEST * ux2
    detuning = e * ux2 + bo * uy2
    top, ordinary, extra = air(slab, d, x), layer(bo, d), layer(be, d)
    across, along = e * ux2 * _te(top, extra), uy2 * bo * _te(top, ordinary)
    value = across * _tm(top, ordinary, bo, e) + along * _tm(top, extra, bo, e)

    side = 1.0 if detuning >= 0.0 else -1.0
    count = _nodes(ordinary) + (bo > 0.0) + side * _nodes(extra) + 2.0 * _nodes(top.wave) - 1.0
    count += slab.gap > 0.0 and x < 1.0
    matched = _with_parity(count, side * value > 0.0)
    if matched == count and side * (across / extra.s + along / ordinary.s) / top.pe < 0.0:
        matched += 2.0  # det K > 0 and K_xx < 0
    if slab.theory == LOCAL:
        return value / detuning, matched
    return value, matched + (side > 0.0)


@jit
def _te(top: Air, wave: Layer) -> float:
    return top.pe * wave.c + top.re * wave.s


@jit
def _tm(top: Air, wave: Layer, w: float, e: float) -> float:
    return top.pm * w * wave.s - e * top.rm * wave.c


@jit
def _nodes(wave: Layer) -> float:
    """How many zeros S has passed. Its sign settles a tie, so that rounding cannot set the two at odds."""
    return _with_parity(np.floor(wave.phase / math.pi - 0.5), wave.s < 0.0)


@jit
def antinodes(wave: Layer) -> float:
    """How many zeros C has passed: the quarter-wave resonances of the layer."""
    return _with_parity(np.floor(wave.phase / math.pi), wave.c < 0.0)


@jit
def _with_parity(count: float, odd: bool) -> float:
    """``count`` or the next whole number, whichever is odd or even as asked."""
    return count + (((int(count) & 1) == 1) != odd)
