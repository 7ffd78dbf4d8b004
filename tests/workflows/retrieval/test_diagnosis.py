"""Files that are wrong as a whole: the cause is named, no frequency is ok, and the mend gives the slab."""

import numpy as np
import pytest
import skrf
from measured_slabs import WR90, network, retrieved, ring, with_errors
from plain_planes import C0, slab
from reference import labels
from touchstone_files import lines

import metasweep as ms

BAND, FR4, ETA0 = np.linspace(8.2e9, 12.4e9, 43), 4.4 - 0.09j, 376.730313412
RINGS = ring(BAND, 10e9, 0.3, 30)
pytestmark = pytest.mark.filterwarnings("error::metasweep.PointWarning")


def check_named(source, reason, words, **options):
    ds, told = retrieved(source, **options)
    assert set(labels(ds.reason)) == {reason} and words in told and words in ds.attrs["diagnosis"]
    return ds


def check_mended(source, eps, mu, **options):
    ds, _ = retrieved(source, **options)
    assert (labels(ds.status) == "ok").mean() > 0.9
    np.testing.assert_allclose(ds.eps_retrieved, eps, rtol=1e-4)
    np.testing.assert_allclose(ds.mu_retrieved, mu, rtol=1e-4)
    return ds


def renormalized(s, width=None, to=50, factor=1.0):
    own = factor * ETA0 / np.sqrt(1 - (C0 / (2 * (width or np.inf) * BAND)) ** 2)
    two_port = skrf.Network(f=BAND, s=s, z0=np.c_[own, own], f_unit="Hz")
    two_port.renormalize(to)
    return two_port


def file(folder, s, *head, form="RI"):
    (folder / "x.s2p").write_text("\n".join([*head, *lines(BAND, s, form=form), ""]))
    return folder / "x.s2p"


@pytest.mark.parametrize(("eps", "mu"), [(FR4, 1), (2.5, RINGS), (3 * ring(BAND, 11e9, 0.2, 20), RINGS)])
@pytest.mark.parametrize("offsets", [(0, 0), (0.01, 0.03)])
def test_the_other_time_convention(eps, mu, offsets):
    s, options = slab(BAND, eps, mu, 0.0025, offsets=offsets), {"thickness": 0.0025, "offset": offsets}
    check_named(network(BAND, s.conj()), "time_convention", "Give --conjugate", **options)
    check_mended(network(BAND, s.conj()), eps, mu, **options, conjugate=True)
    check_named(network(BAND, s), "time_convention", "Leave out --conjugate", **options, conjugate=True)


def test_a_true_double_negative_slab_is_not_taken_for_the_other_convention():
    eps, mu = 1 - 15e9**2 / (BAND * (BAND - 1e8j)), ring(BAND, 8e9, 0.6, 100)
    ds = check_mended(network(BAND, slab(BAND, eps, mu, 0.004)), eps, mu, thickness=0.004)
    assert (ds.q_retrieved.real < 0).mean() > 0.8


@pytest.mark.parametrize("width", [None, WR90])
@pytest.mark.parametrize(("thickness", "offset"), [(0.002, 0), (0.002, 0.015), (0.005, 0), (0.005, 0.015)])
@pytest.mark.parametrize(("eps", "mu"), [(FR4, 1), (10 - 0.01j, 1), (2.5, RINGS)])
def test_a_renormalised_file(width, thickness, offset, eps, mu):
    s = slab(BAND, eps, mu, thickness, width or np.inf, offsets=(offset, offset))
    options = {"thickness": thickness, "guide_width": width, "offset": offset}
    for branch in (None, 0):
        check_named(renormalized(s, width), "renormalized", "give --renormalized", **options, branch=branch)
    check_mended(renormalized(s, width), eps, mu, **options, renormalized=True)


def test_a_guide_that_was_renormalised_from_its_power_current_impedance():
    factor, options = np.pi**2 / 8 * 4 / 9, {"thickness": 0.002, "guide_width": WR90}
    data = renormalized(slab(BAND, FR4, 1, 0.002, WR90), WR90, factor=factor)
    for undo in (False, True):
        check_named(data, "renormalized", "--port-impedance of about 207", **options, renormalized=undo)
    check_mended(data, FR4, 1, **options, renormalized=True, port_impedance=f"{factor * ETA0} ohm")


def test_a_file_that_was_not_renormalised_is_not_undone(tmp_path):
    s, options = slab(BAND, FR4, 1, 0.002), {"thickness": 0.002, "renormalized": True}
    check_named(network(BAND, s), "renormalized", "Leave out --renormalized", **options)
    with pytest.raises(ms.InputError, match="it says that S is normalised to the ports' own"):
        ms.retrieve(file(tmp_path, s, "!Data is not renormalized", "# GHz S RI"), **options)


def test_a_solvers_comments_tell_what_the_numbers_cannot(tmp_path):
    eps, mu = 12 - 0.5j, 2 - 0.8j  # renormalised, it is another lawful ferrite
    s, hfss = renormalized(slab(BAND, eps, mu, 0.002)).s, "! Touchstone file exported from HFSS"
    floquet = file(tmp_path, s, hfss, "! Port[1] = FloquetPort1:1", "# GHz S RI R 50")
    check_named(floquet, "renormalized", "HFSS seems to have renormalised it to 50 ohms", thickness=0.002)
    check_mended(floquet, eps, mu, thickness=0.002, renormalized=True)
    coax = file(tmp_path, slab(BAND, eps, mu, 0.002), hfss, "# GHz S RI R 50")
    ds, told = retrieved(coax, thickness=0.002)
    assert set(labels(ds.status)) == {"ok"} and "right only for a line of 50 ohms" in told
    check_mended(coax, eps, mu, thickness=0.002, renormalized=True, port_impedance=50)


def test_unequal_references(tmp_path):
    head = ["[Version] 2.0", "# GHz S RI", "[Number of Ports] 2", "[Reference] 50 25", "[Network Data]"]
    source = file(tmp_path, renormalized(slab(BAND, 12 - 0.5j, 2 - 0.8j, 0.002), to=[50, 25]).s, *head)
    check_named(source, "renormalized", "--renormalized", thickness=0.002)
    check_mended(source, 12 - 0.5j, 2 - 0.8j, thickness=0.002, renormalized=True)


@pytest.mark.parametrize(("eps", "mu"), [(2.1, 1), (2.5, RINGS), (2, 1 + 2 / (1 + 1j * BAND / 6e9))])
def test_ports_of_opposite_polarity(eps, mu):
    data = network(BAND, slab(BAND, eps, mu, 0.005, WR90) * [[1, -1], [-1, 1]])
    options = {"thickness": 0.005, "guide_width": WR90}
    for branch in (None, 0):
        check_named(data, "port_polarity", "the sign of S21", **options, branch=branch)
    check_mended(data, eps, mu, **options, ports=(1, -2))


@pytest.mark.parametrize("offsets", [(0, 0.02), (0.015, 0.015), (0.03, 0.004)])
def test_offsets_that_were_left_out(offsets):
    frequency = np.linspace(0.5e9, 4e9, 36)
    data = network(frequency, slab(frequency, 2.05, 1, 0.01, offsets=offsets))
    check_named(data, "wrong_offset", "give eps = 2.05 and mu = 1", thickness=0.01)
    ds = check_mended(data, 2.05, 1, thickness=0.01, offset="fit")
    np.testing.assert_allclose([ds.offset_1, ds.offset_2], offsets, atol=1e-6)


def test_a_shift_is_named_even_if_the_sample_follows_no_law():
    eps, mu = 3 * ring(BAND, 11e9, 0.2, 20), RINGS
    data = network(BAND, slab(BAND, eps, mu, 0.003, offsets=(0.004, 0.01)))
    check_named(data, "wrong_offset", "6 mm farther from port 2", thickness=0.003, offset=0.007)
    check_named(data, "wrong_offset", "--holder-length", thickness=0.003, offset="fit")
    check_mended(data, eps, mu, thickness=0.003, offset="fit", holder_length="17 mm")


def test_a_foam_in_a_long_line_is_no_slab_with_a_huge_eps_and_mu():
    s = slab(BAND, 1.05, 1, 0.002, offsets=(0.03, 0.03))
    data = network(BAND, with_errors(np.random.default_rng(0), BAND, s, residue=0.003, noise=3e-4))
    assert "ok" not in labels(retrieved(data, thickness=0.002)[0].status)
    check_named(
        network(BAND, slab(BAND, 1.5, 1.52, 0.002, offsets=(0.03, 0.03))),
        "wrong_offset",
        "",
        thickness=0.002,
    )


def test_a_guide_whose_width_was_left_out():
    data = network(BAND, slab(BAND, FR4, 1, 0.002, WR90))
    check_named(data, "wrong_holder", "a guide about 22.9 mm wide", thickness=0.002)


def test_only_s21_was_measured():
    data = network(BAND, slab(BAND, FR4, 1, 0.0016) * [[0, 0], [1, 0]])
    check_named(data, "missing_parameter", "S11, S12 and S22 are all zero", thickness=0.0016)
    check_mended(data, FR4, 1, thickness=0.0016, non_magnetic=True)


def test_an_empty_holder_may_reflect_nothing():
    check_mended(network(BAND, slab(BAND, 1, 1, 0.003).round(12)), 1, 1, thickness=0.003)


@pytest.mark.parametrize("fill", [1e-5, 1e-10, 1e-15])
def test_an_analysers_fill_is_no_measurement(tmp_path, fill):
    s = slab(BAND, FR4, 1, 0.01)
    s[:, :, 1] = fill
    check_mended(file(tmp_path, s, "# GHz S DB R 50", form="DB"), FR4, 1, thickness=0.01)


def test_a_file_that_was_measured_from_port_2_alone():
    s = slab(BAND, FR4, 1, 0.003, offsets=(0.01, 0.02)) * [0, 1]
    ds = check_mended(network(BAND, s), FR4, 1, thickness=0.003, offset=(0.01, 0.02))
    assert (ds.offset_1, ds.offset_2) == (0.01, 0.02)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_each_cause_is_named_through_a_calibrations_errors(seed):
    rng, width = np.random.default_rng(seed), [None, WR90][seed % 2]
    eps, thickness = rng.uniform(2, 9) * (1 - 0.02j), rng.uniform(0.002, 0.008)
    s, moved = (slab(BAND, eps, 1, thickness, width or np.inf, offsets=d) for d in ((0, 0), (0.02, 0.011)))
    for reason, wrong in {
        "time_convention": s.conj(),
        "port_polarity": s * [[1, -1], [-1, 1]],
        "renormalized": renormalized(s, width).s,
        "wrong_offset": moved,
    }.items():
        data = network(BAND, with_errors(rng, BAND, wrong, residue=0.005, noise=3e-4))
        check_named(data, reason, "", thickness=thickness, guide_width=width)
