"""`pins.stopband` through `evaluate`, on one core, beside the same method in array-wise NumPy."""

import functools
import sys
from collections.abc import Iterator

import numpy as np
from measure import HERE, Row, cpu_seconds, one_core

import metasweep as ms
from metasweep.physics.constants import C0

sys.path.append(str(HERE.parent / "tests" / "support"))
from designs import log_uniform, zipped
from plain_pins import stop_band

DESIGNS, COMPARED = 2000, 20
PERIOD = 2e-3
BAR = 2e-3  # seconds a design


def row(covered: bool, hosted: bool) -> Row:
    rng = np.random.default_rng(0)
    height, radius = log_uniform(rng, 1.5, 6, DESIGNS), log_uniform(rng, 0.05, 0.33, DESIGNS)
    gap = height * log_uniform(rng, 0.02, 0.5, DESIGNS) if covered else [None] * DESIGNS
    eps = log_uniform(rng, 2, 10, DESIGNS) if hosted else np.ones(DESIGNS)
    lengths = {"thickness": height, "wire_radius": radius} | ({"cover_gap": gap} if covered else {})
    beds = zipped(**{name: PERIOD * ratio for name, ratio in lengths.items()}, eps_host=eps)
    ours = functools.partial(ms.evaluate, "pins.stopband", a=PERIOD, **beds)

    def plain() -> list[tuple[float, float]]:
        return [stop_band(height[i], radius[i], gap[i], eps[i]) for i in range(COMPARED)]

    ds = ours()
    assert (ds.status == ms.Status.OK).all()
    found = np.transpose([ds.stop_lower, ds.stop_upper])[:COMPARED] * 2 * np.pi * PERIOD / C0
    np.testing.assert_allclose(found, plain(), rtol=1e-3)
    seconds, theirs = cpu_seconds(ours, 3) / DESIGNS, cpu_seconds(plain, 2) / COMPARED
    work = f"`pins.stopband`, {'covered' if covered else 'open'}, in {'a host' if hosted else 'air'}"
    result = f"{seconds * 1e3:.2f} ms a design: {theirs / seconds:.0f} x NumPy's {theirs * 1e3:.0f} ms"
    return Row(work, result, f"{BAR * 1e3:g} ms", seconds <= BAR)


def rows() -> Iterator[Row]:
    with one_core():
        yield from (row(covered, hosted) for covered in (True, False) for hosted in (False, True))
