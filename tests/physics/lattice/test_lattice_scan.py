"""The searches of the lattice and waveguide models against dense scans, on seeded random designs.

The scans use the fast interaction constant, which each design first checks against the plain Ewald sum.
METASWEEP_DESIGNS sets the number of designs.
"""

import os
from dataclasses import dataclass

import contourpy
import numpy as np
import pytest
from plain_lattice import cell_of, contour_error, ewald, near_harmonics
from reference import quietly

import metasweep as ms
from metasweep.physics.constants import C0
from metasweep.physics.lattice.interaction import interaction
from metasweep.physics.waveguide.images import LOADINGS

pytestmark = [pytest.mark.slow, pytest.mark.timeout(0)]

DESIGNS = int(os.environ.get("METASWEEP_DESIGNS", "24"))
HERTZ = C0 / (2 * np.pi)  # per rad/m


@dataclass
class Design:
    periods: np.ndarray
    k0: float
    strength: float
    rng: np.random.Generator = None

    @property
    def edges(self):
        return np.pi / self.periods

    def evaluate(self, model, **inputs):
        cell = dict(zip("abc", self.periods, strict=True))
        ds = quietly(model, **cell, scatterer="lorentz", f0=self.k0 * HERTZ, strength=self.strength, **inputs)
        assert ds.status.isin([ms.Status.OK, ms.Status.OUTSIDE_VALIDITY]).all()
        return ds

    def mismatch(self, k, qx, qy, qz):
        """strength (D - C)."""
        return (self.k0 / k) ** 2 - 1 - self.strength * interaction(*self.periods, k, qx, qy, qz)

    def below_first_band(self, k, qx, qy, qz):
        """Positive where k is below band 1, and the more so the further."""
        return np.where(qx**2 + qy**2 + qz**2 > k**2, np.nan_to_num(self.mismatch(k, qx, qy, qz)), -1e30)

    def axis(self, n, k, size):
        """Points from 0 to the zone's edge, which are as dense on the scale of k as on that of the zone."""
        q = k * np.sinh(np.linspace(0, np.arcsinh(self.edges[n] / k), size))
        return np.append(q[:-1], self.edges[n])


def each_design(check, count=DESIGNS):
    """A test that runs the check on every design, and reports all that fail."""

    def test():
        failures = []
        for seed in range(count):
            rng = np.random.default_rng(seed)
            periods = np.array([1, *5 ** rng.uniform(-1, 1, 2)])
            k0 = np.exp(rng.uniform(np.log(0.1), np.log(6))) / periods.max()
            strength = min(0.15 * periods.prod(), 0.49 * periods.min() ** 3) * 10 ** rng.uniform(-1.5, 0)
            try:
                check(Design(periods, k0, strength, rng))
            except AssertionError as error:
                failures.append(f"seed {seed}: {' '.join(str(error).split())[:400]}")
        assert not failures, f"{len(failures)} of {count}:\n" + "\n".join(failures[:20])

    return test


def some_designs(check):
    """Likewise on a third of them, for the checks that trace contours."""
    return each_design(check, DESIGNS // 3)


def check_modes(design, k, origin, direction, found):
    """Each listed mode is a root, and each change of sign in a dense scan is a pole or a listed mode."""
    origin, direction = np.asarray(origin, float), np.asarray(direction, float)
    end = np.min(design.edges[direction > 0] / direction[direction > 0])

    def h(x):
        return design.mismatch(k, *(o + x * d if d else o for o, d in zip(origin, direction, strict=True)))

    K = origin + near_harmonics(design.periods, k)
    K = K[(K[:, 1:] != 0).any(axis=1) | direction[1:].any()]
    middle = -K @ direction
    square = middle**2 + k**2 - (K**2).sum(axis=1)
    half, middle = np.sqrt(square[square > 0]), middle[square > 0]
    poles = np.concatenate([middle - half, middle + half])
    poles = np.unique(poles[(poles > 0) & (poles < end)])
    beside = 1 + np.outer([-1, 1], np.geomspace(1e-9, 0.1, 60)).ravel()
    x = np.concatenate(
        [k * np.sinh(np.linspace(0, np.arcsinh(end / k), 2500)), np.outer(poles, beside).ravel()]
    )
    x = np.unique(np.minimum(x, end))
    values = h(x)
    x, values = x[np.isfinite(values)], values[np.isfinite(values)]
    clear = np.diff(np.searchsorted(poles, x)) == 0
    crossed = (values[:-1] * values[1:] < 0) & clear
    listed = np.diff(np.searchsorted(found, x * (1 + 1e-15), side="right"))
    assert (listed[clear] == crossed[clear]).all(), (k, direction, found, x[:-1][crossed])
    assert (listed[~clear] <= 1).all()
    return found[np.abs(found[:, None] / poles - 1).min(axis=1, initial=1) > 1e-4]


@each_design
def test_interaction(design):
    k = design.k0 * design.rng.uniform(0.2, 3)
    q = design.rng.uniform(-1.3, 1.3, 3) ** 3 * design.edges
    expected = ewald(*design.periods, k, *q)
    assert abs(interaction(*design.periods, k, *q) - expected) < 3e-11 * (
        abs(expected) + 1 / design.periods.prod()
    )


@each_design
def test_lattice_bands(design):
    q = design.rng.uniform(0, 1, 3) ** 2 * design.edges
    found = design.evaluate("lattice.bands", qx=q[0], qy=q[1], qz=q[2], bands=4).frequency.values / HERTZ
    poles = np.sort(
        np.linalg.norm(q + near_harmonics(design.periods, 1.5 * found[-1] + 4 * min(design.edges)), axis=1)
    )
    share = 1 / (1 + np.exp(-np.linspace(-14, 14, 200)))
    for k, lo, hi in zip(found, [0, *poles], poles, strict=False):
        assert lo < k * (1 + 1e-15) and k < hi * (1 + 1e-15)
        trial = np.append(lo + (hi - lo) * share, [k * (1 - 1e-10), k * (1 + 1e-10)])
        trial = trial[(trial > lo * (1 + 1e-11)) & (trial < hi * (1 - 1e-11)) & (abs(trial / k - 1) > 9e-11)]
        values = design.mismatch(trial, *q)
        assert not ((values > 0) != (trial < k))[np.isfinite(values)].any(), (k, lo, hi)


@each_design
def test_lattice_modes(design):
    rng = design.rng
    for theta in (rng.uniform(0, np.pi / 2), 10 ** rng.uniform(-3, -0.5), np.pi / 2):
        phi = rng.choice([0, rng.uniform(0, np.pi / 2), rng.uniform(0, np.pi / 2)])
        direction = np.array([np.cos(theta), np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)]).round(
            15
        )
        q = direction * rng.uniform() * np.min(design.edges / np.maximum(direction, 1e-9))
        on_bands = design.evaluate("lattice.bands", qx=q[0], qy=q[1], qz=q[2]).frequency.values
        frequency = np.append(on_bands * (1 + 1e-10), rng.uniform(0.5, 9) / design.periods.max() * HERTZ)
        frequency = frequency[frequency * design.periods.max() < 30 * HERTZ]
        ds = design.evaluate("lattice.dispersion", frequency=frequency, theta=theta, phi=phi, max_modes=200)
        for k, found, count in zip(frequency / HERTZ, ds.q.values, ds.mode_count.values, strict=True):
            for x in check_modes(design, k, (0, 0, 0), direction, found[:count])[:1]:
                residual = (
                    (design.k0 / k) ** 2 - 1 - design.strength * ewald(*design.periods, k, *x * direction)
                )
                assert abs(residual) < 1e-8 * (1 + (design.k0 / k) ** 2)


@each_design
def test_waveguide(design):
    x = design.axis(2, min(design.k0, *design.edges), 400)
    bands = design.evaluate("waveguide.bands", loading=list(LOADINGS), q=x).frequency / HERTZ
    ds = design.evaluate("waveguide.passband", loading=list(LOADINGS))
    ends = ds[["band_lower", "band_upper", "backward_lower", "backward_upper"]].to_dataarray() / HERTZ
    for loading in LOADINGS:
        periods, origin, along = cell_of(loading, *design.periods)
        images = Design(np.array(periods), design.k0, design.strength)
        q, sparse = ([part if n == along else origin[n] for n in range(3)] for part in (x, x[::20]))

        band = bands.sel(loading=loading).values
        assert not (images.mismatch(band * (1 - 3e-11), *q) <= 0).any()
        assert (images.mismatch(band[::20] * np.linspace(0.05, 0.999, 20)[:, None], *sparse) > 0).all()
        pole = np.hypot(x, np.linalg.norm(origin) or 2 * images.edges[1:].min())
        assert (band <= pole * (1 + 1e-15)).all()
        assert not (images.mismatch(band * (1 + 3e-11), *q) >= 0)[band < pole * (1 - 1e-10)].any()

        lower, upper, falling_lower, falling_upper = ends.sel(loading=loading).values
        noise, least_step = 3e-11 * band.max(), 1e-13 * band.max()
        slack = np.abs(np.diff(band, 2)).max() + noise  # how far a peak can rise between two samples
        assert -noise < band.min() - lower < slack and -noise < upper - band.max() < slack, loading
        falls, slack = np.diff(band) < -least_step, slack + band.size * least_step
        if falls.any():
            assert -noise < band[1:][falls].min() - falling_lower < slack, loading
            assert -noise < falling_upper - band[:-1][falls].max() < slack, loading
        else:
            assert not falling_upper - falling_lower > slack, loading

        if np.ptp(band) > 1e-7 * band.max():
            # Inside the band, just below its top, where two roots may be close, and anywhere.
            k = band.min() + np.ptp(band) * np.array([design.rng.uniform(), 0.9995])
            k = np.append(k, design.rng.uniform(0.5, 9) / design.periods.max())
            ds = design.evaluate("waveguide.dispersion", loading=loading, frequency=k * HERTZ, max_modes=200)
            assert (ds.mode_count[:2] > 0).all()
            for one, found, count in zip(k, ds.q.values, ds.mode_count.values, strict=True):
                check_modes(images, one, origin, np.eye(3)[along], found[:count])


def extreme(design, k, sign, qy, qz):
    """The greatest of sign times `below_first_band` in the plane qx = 0, on a grid and then on finer ones."""
    for _ in range(6):
        values = sign * design.below_first_band(k, 0.0, qy[:, None], qz)
        i, j = np.unravel_index(values.argmax(), values.shape)
        qy, qz = (np.linspace(q[max(n - 3, 0)], q[min(n + 3, q.size - 1)], 31) for q, n in ((qy, i), (qz, j)))
    return values.max()


@each_design
def test_lattice_edges(design):
    ds = design.evaluate("lattice.passband") / HERTZ
    qy, qz = (design.axis(n, min(design.k0, *design.edges), 300) for n in (1, 2))
    k = ds.stop_lower.item()
    assert extreme(design, k * (1 + 1e-9), 1, qy, qz) < 0 < extreme(design, k * (1 - 1e-7), 1, qy, qz)
    for shift in (-1e-9, 1e-9):
        k = ds.edge_lower.item() * (1 + shift)
        rim = max(extreme(design, k, -1, qy[-1:], qz), extreme(design, k, -1, qy, qz[-1:]))
        assert rim * shift > 0

    qx = np.linspace(0, design.edges[0], 500)
    lower, upper = ds.axial_lower.item(), ds.axial_upper.item()
    assert (design.mismatch(lower * (1 - 1e-10), qx, 0, 0) > 0).all()
    assert (
        design.mismatch(lower * (1 + 1e-10), 0, 0, 0) < 0 < design.mismatch(upper * (1 - 1e-10), qx[-1], 0, 0)
    )
    if upper < 2 * design.edges[1:].min():
        assert (design.mismatch(upper * (1 + 1e-10), qx, 0, 0) < 0).all()


def check_second_band(design):
    """Its least value on a grid over the plane qx = 0, and then on finer ones."""
    found = design.evaluate("lattice.passband").stop_upper.item()
    qy, qz = (np.union1d(design.axis(n, found / HERTZ, 60), design.edges[n] * 0.99) for n in (1, 2))
    for _ in range(5):
        band = design.evaluate("lattice.bands", qx=0, qy=qy, qz=qz).frequency.sel(band=2).values
        i, j = np.unravel_index(band.argmin(), band.shape)
        qy, qz = (np.linspace(q[max(n - 3, 0)], q[min(n + 3, q.size - 1)], 31) for q, n in ((qy, i), (qz, j)))
    assert found == pytest.approx(band.min(), rel=1e-8)


test_second_band = each_design(check_second_band)


@each_design
def test_second_band_near_the_bragg_frequency(design):
    design.k0 = design.rng.uniform(2.3, 4) / design.periods.max()
    check_second_band(design)


def traced(design, k, plane, size=500):
    """The exact contour in a plane, as a dense cloud of points."""
    first, second = ("xyz".index(letter) for letter in plane)
    u, v = (np.union1d(design.axis(n, k / 2, size), k * np.geomspace(1e-4, 0.1, 30)) for n in (first, second))
    q = [0.0, 0.0, 0.0]
    q[first], q[second] = u[:, None], v
    f = design.mismatch(k, *q)
    for G in near_harmonics(design.periods, k):
        if (across := G[3 - first - second]) >= 0:  # multiply out each pole, once
            f *= np.tanh(((u[:, None] + G[first]) ** 2 + (v + G[second]) ** 2 + across**2) / k**2 - 1)
    lines = contourpy.contour_generator(u, v, f.T).lines(0)
    share = np.linspace(0, 1, 8)[:, None, None]
    return np.concatenate(
        [np.empty((0, 2)), *((p[:-1] + share * np.diff(p, axis=0)).reshape(-1, 2) for p in lines)]
    )


@some_designs
def test_contour_errors(design):
    ds = design.evaluate("lattice.passband") / HERTZ
    marks = np.sort([ds[name] for name in ("edge_lower", "stop_lower", "axial_lower", "axial_upper")])
    width = marks[-1] - marks[0]
    marks = [max(marks[0] - width, marks[0] / 2), *marks, marks[-1] + width]
    n = design.rng.integers(5)
    k = design.rng.uniform(marks[n], marks[n + 1])
    if marks[n + 1] - marks[n] < 1e-9 * k:
        return
    ds = design.evaluate("lattice.homogenization", frequency=k * HERTZ)
    for plane in ("xy", "xz", "yz"):
        edges = design.edges[["xyz".index(letter) for letter in plane]]
        exact = traced(design, k, plane)
        for medium in ("static", "dynamic"):
            mu = 1 + ds[f"chi_{medium}"].item()
            angle = np.linspace(0, np.pi / 2, 20000)
            if mu > 0:
                local = k * np.stack(
                    [np.cos(angle) * (mu**0.5 if plane == "yz" else 1), mu**0.5 * np.sin(angle)], 1
                )
            else:
                angle *= np.arcsinh(min(edges[0], edges[1] / (-mu) ** 0.5) / k) / 1.5
                local = (
                    k
                    * np.stack([np.cosh(angle), (-mu) ** 0.5 * np.sinh(angle)], 1)[
                        : 0 if plane == "yz" else None
                    ]
                )
            window = edges / 2
            if plane != "yz":
                window[0] = edges[0] * np.interp(k / edges[0], [0.4, 0.5], [0.5, 1])
            expected = contour_error(exact, local[(local <= edges).all(axis=1)], k, window, plane == "yz")
            if plane == "yz" and not len(exact):
                expected = float((local <= edges).all(axis=1).any())
            elif plane != "yz" and not (np.vstack([exact, local]) <= edges / 2).all(axis=1).any():
                expected = np.nan
            found = ds[f"error_{medium}"].sel(plane=plane).item()
            assert np.isnan([found, expected]).all() or abs(found - expected) < 0.03 * expected + 0.002, (
                plane,
                medium,
                k * design.periods.max(),
                found,
                expected,
            )


@some_designs
def test_canalization(design):
    ds = design.evaluate("lattice.passband")
    lower, upper = ds.edge_lower.item() / HERTZ, min(ds.axial_lower.item() / HERTZ, design.edges.min())

    def flatness(k):
        return np.abs(traced(design, k, "xy", 200)[:, 0] / k - 1).max()

    least = ds.flatness.item()
    if np.isnan(least):
        assert upper == design.edges.min()
        return
    if least < 1:
        assert flatness(ds.canalization_frequency.item() / HERTZ) == pytest.approx(least, rel=0.01, abs=1e-3)
    assert min(flatness(k) for k in np.linspace(lower, upper, 10)[1:-1]) > 0.99 * least - 1e-3
