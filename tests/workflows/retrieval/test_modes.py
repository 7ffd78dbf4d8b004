"""A slab with mu = 1, a fitted place in the holder, and files of one or four ports."""

import numpy as np
import pytest
from measured_slabs import WR90, network, retrieved, ring, with_errors
from plain_planes import C0, slab
from reference import labels

import metasweep as ms

BAND, FR4 = np.linspace(8.2e9, 12.4e9, 85), 4.4 - 0.09j
pytestmark = pytest.mark.filterwarnings("error::metasweep.PointWarning")


def measured(s, seed=0, frequency=BAND):
    return network(frequency, with_errors(np.random.default_rng(seed), frequency, s, 0.005, 3e-4))


@pytest.mark.parametrize("width", [None, WR90])
@pytest.mark.parametrize("thickness", [0.001, 0.012, 0.1])
@pytest.mark.parametrize("eps", [2.05, 30 - 9j, 3 * ring(BAND, 10e9, 0.05, 10)])
def test_non_magnetic_is_exact(width, thickness, eps):
    s = slab(BAND, eps, 1, thickness, width or np.inf)
    ds = ms.retrieve(network(BAND, s), thickness=thickness, guide_width=width, non_magnetic=True)
    np.testing.assert_allclose(ds.eps_retrieved, eps, rtol=1e-9)
    assert (ds.mu_retrieved == 1).all() and (ds.mu_uncertainty == 0).all()


def test_non_magnetic_is_steady_through_half_waves():
    data, options = measured(slab(BAND, 2.05, 1, 0.036, WR90)), {"thickness": 0.036, "guide_width": WR90}
    assert abs(retrieved(data, **options)[0].eps_retrieved - 2.05).max() > 0.3
    ds = ms.retrieve(data, **options, non_magnetic=True)
    assert abs(ds.eps_retrieved - 2.05).max() < 0.01
    assert (abs(ds.eps_retrieved - 2.05) < 3 * ds.eps_uncertainty).all()


def test_non_magnetic_needs_no_impedance_at_an_exact_half_wave_nor_a_second_frequency():
    thickness = C0 / (4 * BAND[40])
    s = slab(BAND, 4, 1, thickness)
    for some in (slice(None), slice(0, 1)):
        ds = ms.retrieve(network(BAND[some], s[some]), thickness=thickness, non_magnetic=True)
        np.testing.assert_allclose(ds.eps_retrieved, 4, rtol=1e-9)


@pytest.mark.parametrize("thickness", [0.003, 0.02])
def test_a_magnetic_slab_is_not_ok_as_a_non_magnetic_one(thickness):
    ds, _ = retrieved(measured(slab(BAND, 3, 1.5 - 0.01j, thickness)), thickness=thickness, non_magnetic=True)
    assert set(labels(ds.reason)) == {"magnetic"}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("known", [{"non_magnetic": True}, {"holder_length": 0.165}])
def test_the_place_of_a_measured_glass_in_a_long_holder(seed, known):
    data = measured(slab(BAND, 6.3 - 0.1j, 1, 0.00585, WR90, offsets=(0.082, 0.07715)), seed)
    ds, _ = retrieved(data, thickness=0.00585, guide_width=WR90, offset="fit", **known)
    ok = labels(ds.status) == "ok"
    np.testing.assert_allclose([ds.offset_1, ds.offset_2], [0.082, 0.07715], atol=6e-5)
    np.testing.assert_allclose(ds.eps_retrieved[ok], 6.3 - 0.1j, rtol=0.15)
    assert ok.mean() > (0.95 if "non_magnetic" in known else 0.4)  # it is a half wave thick in mid band


@pytest.mark.parametrize(("eps", "mu"), [(7 - 0.2j, 2 - 0.3j), (2.5, ring(BAND, 10e9, 0.3, 30))])
def test_the_place_of_a_magnetic_slab(eps, mu):
    data = network(BAND, slab(BAND, eps, mu, 0.004, offsets=(0.031, 0.0087)))
    ds = ms.retrieve(data, thickness=0.004, offset="fit")
    np.testing.assert_allclose(ds.mu_retrieved, mu, rtol=1e-3)


def test_a_thin_magnetic_slab_that_passes_for_a_moved_dielectric_is_not_ok():
    frequency = np.linspace(1e9, 3e9, 41)
    data = measured(slab(frequency, 4, 2, 0.002, offsets=(0.01, 0.02)), frequency=frequency)
    assert "ok" not in labels(retrieved(data, thickness=0.002, offset="fit")[0].status)


def test_a_one_path_analyser_needs_the_holders_length_for_a_fit():
    data = network(BAND, slab(BAND, FR4, 1, 0.003, offsets=(0.01, 0.037)) * [1, 0])
    with pytest.raises(ms.InputError, match="to fit the offsets it needs"):
        ms.retrieve(data, thickness=0.003, offset="fit")
    ds = ms.retrieve(data, thickness=0.003, offset="fit", holder_length=0.05)
    np.testing.assert_allclose([ds.offset_1, ds.offset_2], [0.01, 0.037], atol=1e-6)


def backed(eps, thickness, width, load, offset):
    """S11 by the impedance that a line transforms its load to."""
    k = 2 * np.pi * BAND / C0
    beta, q = (np.sqrt(e * k**2 - (np.pi / (width or np.inf)) ** 2 + 0j) for e in (1, eps))
    z, tangent = beta / q, np.tan(q * thickness)
    seen = z * (load(beta) + 1j * z * tangent) / (z + 1j * load(beta) * tangent)
    return network(BAND, (seen - 1) / (seen + 1) * np.exp(-2j * beta * offset))


@pytest.mark.parametrize("width", [None, WR90])
@pytest.mark.parametrize("thickness", [0.004, 0.025])
@pytest.mark.parametrize(
    ("backing", "offset", "load"),
    [
        ("metal", 0.01, lambda beta: 0),
        ("metal", (0.01, 0.006), lambda beta: 1j * np.tan(beta * 0.006)),
        ("matched", 0.01, lambda beta: 1),
    ],
)
def test_one_port_with_a_backing(width, thickness, backing, offset, load):
    eps = FR4 + 0.2 / (1 + 1j * BAND / 1e10)
    data = backed(eps, thickness, width, load, 0.01)
    ds, _ = retrieved(data, thickness=thickness, guide_width=width, offset=offset, backing=backing)
    ok = labels(ds.status) == "ok"
    assert ok.mean() > 0.9 and ds.s21.isnull().all()
    np.testing.assert_allclose(ds.eps_retrieved[ok], eps[ok], rtol=1e-8)


def test_one_port_needs_its_backing_and_more_than_one_frequency():
    data = backed(FR4, 0.025, None, lambda beta: 0, 0)
    with pytest.raises(ms.InputError, match=r"1 port: only S11 was measured.*--backing metal"):
        ms.retrieve(data, thickness=0.025)
    assert labels(retrieved(data[:1], thickness=0.025, backing="metal")[0].reason) == "ambiguous_branch"


def four_port(cross=0.0):
    """Front TE, front TM, back TE, back TM, of a slab with another eps for each."""
    s = np.full((len(BAND), 4, 4), cross, complex)
    s[:, ::2, ::2], s[:, 1::2, 1::2] = slab(BAND, FR4, 1, 0.003), slab(BAND, 2 - 0.1j, 1, 0.003)
    return s


def test_four_ports_give_either_polarization(tmp_path):
    network(BAND, four_port()).write_touchstone(tmp_path / "cell")
    for ports, eps in ((None, FR4), ((2, 4), 2 - 0.1j), ("3, 1", FR4)):
        ds = ms.retrieve(tmp_path / "cell.s4p", thickness=0.003, ports=ports)
        np.testing.assert_allclose(ds.eps_retrieved, eps, rtol=1e-9)


def test_four_ports_in_another_order_or_with_crossed_power_are_named():
    with pytest.raises(ms.InputError, match="Give --ports 1,2"):
        ms.retrieve(network(BAND, four_port()[:, [0, 2, 1, 3]][:, :, [0, 2, 1, 3]]), thickness=0.003)
    ds, _ = retrieved(network(BAND, four_port(cross=0.1)), thickness=0.003)
    assert set(labels(ds.reason)) == {"cross_polarized"}
    with pytest.raises(ms.InputError, match=r"has 3 ports\. Name the two"):
        ms.retrieve(network(BAND, four_port()[:, :3, :3]), thickness=0.003)
