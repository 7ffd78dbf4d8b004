"""eps and mu from the S-parameters of slabs whose material is known."""

import numpy as np
import pytest
from measured_slabs import lorentz, network, retrieved, ring, with_errors
from plain_planes import C0, slab
from reference import labels, quietly
from touchstone_files import write

import metasweep as ms

X_BAND, WIDE, WR90 = np.linspace(8.2e9, 12.4e9, 201), np.linspace(2e9, 18e9, 801), 0.02286
pytestmark = pytest.mark.filterwarnings("error::metasweep.PointWarning")


def doubtful(frequency, s, **options):
    return retrieved(network(frequency, s), **options)[0]


def check(ds, eps, mu):
    np.testing.assert_allclose(ds.eps_retrieved, eps, rtol=1e-8)
    np.testing.assert_allclose(ds.mu_retrieved, mu, rtol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("thickness", [1e-4, 3e-3, 0.04, 0.2])
@pytest.mark.parametrize("width", [None, WR90])
@pytest.mark.parametrize(("eps", "mu"), [(4.4 - 0.09j, 1), (7 - 0.3j, 2.1 - 0.2j), (-3 - 0.2j, 1)])
def test_a_uniform_lossy_slab_thin_or_thick_behind_offsets(tmp_path, thickness, width, eps, mu):
    s = slab(X_BAND, eps, mu, thickness, width or np.inf, offsets=(0.031, 0.052))
    file = write(tmp_path / "slab.s2p", X_BAND, s)
    ds = ms.retrieve(file, thickness=thickness, guide_width=width, offset=["31 mm", "5.2 cm"])
    check(ds, eps, mu)
    assert (labels(ds.status) == "ok").all()
    np.testing.assert_array_equal(ds.branch, np.round(ds.q_retrieved.real * thickness / (2 * np.pi)))


def test_filled_feeds_and_one_offset_for_both_ports():
    s = slab(X_BAND, 6 - 0.2j, 1.5 - 0.1j, 0.02, 0.015, feed=2.1, offsets=(-0.002, -0.002))
    ds = ms.retrieve(network(X_BAND, s), thickness="20 mm", guide_width="15 mm", eps_feed=2.1, offset="-2 mm")
    check(ds, 6 - 0.2j, 1.5 - 0.1j)


@pytest.mark.parametrize("thickness", [0.003, 0.03])
@pytest.mark.parametrize(
    ("eps", "mu"),
    [
        (2.2 - 0.01j, lorentz(WIDE, 9e9, 0.2, 20)),
        (3 * lorentz(WIDE, 12e9, 0.3, 15), 1),
        (1 - 12e9**2 / (WIDE * (WIDE - 2e8j)), lorentz(WIDE, 9e9, 0.3, 30)),  # a negative index
        (5 + 3 / (1 + 1j * WIDE / 2e10), 1),
    ],
)
def test_a_dispersive_slab_through_its_stop_bands(eps, mu, thickness):
    ds = doubtful(WIDE, slab(WIDE, eps, mu, thickness), thickness=thickness)
    check(ds, eps, mu)
    assert "ambiguous_branch" not in labels(ds.reason)


@pytest.mark.slow
def test_with_noise_a_branch_that_is_called_sure_is_right():
    rng, sure = np.random.default_rng(0), []
    for trial in range(60):
        frequency, width = [(X_BAND, WR90), (X_BAND, np.inf), (WIDE[::4], np.inf)][trial % 3]
        eps, thickness = (
            rng.uniform(1.2, 10) * (1 - 1j * 10 ** rng.uniform(-3, -1)),
            10 ** rng.uniform(-3, -1.2),
        )
        mu = lorentz(frequency, rng.uniform(7e9, 13e9), 0.2 * (trial % 2), 10 ** rng.uniform(1, 2))
        s = slab(frequency, eps, mu, thickness, width, offsets=rng.normal(0, 5e-5, 2))
        noise = rng.normal(size=(2, *s.shape, 2)) @ [1, 1j]
        ds = doubtful(
            frequency,
            s * (1 + 0.003 * noise[0]) + 1e-5 * noise[1],
            thickness=thickness,
            guide_width=None if width > 1 else width,
        )
        q = np.sqrt(eps * mu * (2 * np.pi * frequency / C0) ** 2 - (np.pi / width) ** 2)
        error = abs((ds.q_retrieved.values - np.where(q.imag > 0, -q, q)).real) * thickness
        assert (error[labels(ds.status) == "ok"] < 1).all()
        sure.append((labels(ds.reason) != "ambiguous_branch").mean())
    assert np.mean(sure) > 0.9


def test_one_frequency_is_ambiguous_until_the_branch_is_set():
    frequency = X_BAND[:1]
    one = network(frequency, slab(frequency, 4 - 0.1j, 1, 0.04))
    with pytest.warns(ms.PointWarning, match="outside_validity at 8.2 GHz: the data do not settle"):
        ds = ms.retrieve(one, thickness=0.04)
    assert labels(ds.reason) == "ambiguous_branch" and ds.branch == 0
    check(ms.retrieve(one, thickness=0.04, branch=2), 4 - 0.1j, 1)


def test_a_branch_that_is_set_is_followed_both_ways_and_may_change():
    thick = network(X_BAND, slab(X_BAND, 4 - 0.1j, 1, 0.1))
    free = ms.retrieve(thick, thickness=0.1).branch
    np.testing.assert_array_equal(ms.retrieve(thick, thickness=0.1, branch=0).branch, free - free[0])
    np.testing.assert_array_equal(ms.retrieve(thick, thickness=0.1, branch={"10.3 GHz": 8}).branch, free + 1)
    twice = ms.retrieve(thick, thickness=0.1, branch={9e9: 6, "10.3 GHz": 8}).branch
    np.testing.assert_array_equal(twice, free + (X_BAND > 10.29e9))


def test_a_stop_band_under_the_noise_is_named_and_what_lies_beyond_is_found_anew():
    mu = lorentz(WIDE, 9e9, 0.4, 100)
    s = slab(WIDE, 2.2 - 0.01j, mu, 0.06)
    ds = doubtful(WIDE, s + np.random.default_rng(1).normal(0, 1e-5, (*s.shape, 2)) @ [1, 1j], thickness=0.06)
    assert (labels(ds.reason)[abs(s[:, 1, 0]) < 1e-6] == "noise_floor").all()
    clear = abs(s[:, 1, 0]) > 1e-2
    assert clear[0] and clear[-1] and (labels(ds.status)[clear] == "ok").all()
    np.testing.assert_allclose(ds.mu_retrieved[clear], mu[clear], rtol=1e-2)


def test_a_steady_negative_index_is_found_but_doubted_as_the_other_convention_mimics_it():
    ds = doubtful(X_BAND, slab(X_BAND, -3 - 0.1j, -1.5 - 0.05j, 0.05), thickness=0.05)
    check(ds, -3 - 0.1j, -1.5 - 0.05j)
    assert (labels(ds.reason) == "time_convention").all()


def test_a_sweep_too_coarse_to_follow_is_not_trusted():
    frequency = np.linspace(8e9, 12e9, 9)
    ds = doubtful(frequency, slab(frequency, 9 - 0.1j, 1, 0.17), thickness=0.17)
    assert (labels(ds.reason) == "ambiguous_branch").all()
    check(ds, 9 - 0.1j, 1)  # the guess is mu = 1
    s = network(frequency, slab(frequency, 9 - 0.1j, 1, 0.17))
    check(ms.retrieve(s, thickness=0.17, non_magnetic=True), 9 - 0.1j, 1)


def test_a_phase_that_starts_near_zero_settles_the_branch_of_a_long_rod():
    frequency = np.linspace(3e5, 8.5e9, 121)
    s = slab(frequency, 2.53 - 0.001j, 1, 0.15)
    s = with_errors(np.random.default_rng(0), frequency, s, residue=0.02, noise=1e-4)
    ds = doubtful(frequency, s, thickness=0.15)
    ok = labels(ds.status) == "ok"
    assert ok.mean() > 0.5 and "ambiguous_branch" not in labels(ds.reason)
    assert ds.branch[0] == 0 and ds.branch[-1] == 7
    np.testing.assert_allclose(ds.eps_retrieved[ok], 2.53, rtol=0.2)


def test_two_rising_parameters_do_not_pass_for_one_steady_one_on_a_higher_branch():
    eps, mu = 2 * ring(X_BAND, 13e9, 0.3, 50), ring(X_BAND, 11e9, 0.3, 50)
    ds = doubtful(X_BAND, slab(X_BAND, eps, mu, 0.03, WR90).round(9), thickness=0.03, guide_width=WR90)
    ok = labels(ds.status) == "ok"
    assert ok[0] and ok.mean() > 0.6
    np.testing.assert_allclose(ds.eps_retrieved[ok], eps[ok], rtol=0.1)  # near the notch, nine digits are few


def test_a_given_branch_ends_at_a_notch_in_which_a_periodic_sample_gains_a_turn():
    cell = {"a": 0.005, "b": 0.005, "c": 0.005, "wire_radius": 5e-5, "cells": 3, "scatterer": "srr"}
    cell |= {"ring_radius": 8e-4, "strip_width": 3e-4, "ring_gap": 1.5e-4, "substrate_eps": 3.55}
    cell |= {"substrate_thickness": 2.54e-4, "substrate_loss_tangent": 0.0027, "conductivity": 5.8e7}
    frequency = np.linspace(9e9, 11.5e9, 501)
    model = quietly("wire_srr.transmission", **cell, metal_thickness=18e-6, frequency=frequency)
    for branch in (None, 0, {"9 GHz": 0, "11.5 GHz": 0}):
        ds, _ = retrieved(model.metasweep.network(), thickness="15 mm", branch=branch)
        ok = labels(ds.status) == "ok"
        assert ok.mean() > 0.9
        check(ds.isel(frequency=ok), model.eps_retrieved[ok], model.mu_retrieved[ok])


def test_a_given_branch_does_not_reach_across_a_stop_band_under_the_noise():
    mu = lorentz(WIDE, 9e9, 0.4, 100)
    s = slab(WIDE, 2.2 - 0.01j, mu, 0.06) + np.random.default_rng(1).normal(0, 1e-5, (len(WIDE), 2, 2))
    free, given = (doubtful(WIDE, s, thickness=0.06, branch=branch).branch for branch in (None, 5))
    assert given[0] == 5 != free[0] and given[-1] == free[-1]


def test_a_given_branch_that_the_data_contradict_is_obeyed_with_a_note(caplog):
    ds = ms.retrieve(network(X_BAND, slab(X_BAND, 4 - 0.1j, 1, 0.04)), thickness=0.04, branch=0)
    assert ds.branch[0] == 0 and "at 8.2 GHz the data point to 2" in caplog.text


def test_the_models_own_export_gives_its_retrieved_values_back(tmp_path):
    inputs = {
        "a": 0.01,
        "b": 0.01,
        "c": 0.01,
        "scatterer": "lorentz",
        "f0": 4.77e9,
        "strength": 1e-7,
        "cells": 5,
    }
    inputs |= {"quality_factor": 500, "frequency": np.linspace(4.7e9, 5.15e9, 451)}
    ds = quietly("waveguide.transmission", **inputs, loading="magnetic_transverse", eps_feed=15)
    ds.metasweep.export(tmp_path / "x.s2p")
    guide = {"guide_width": "10 mm", "eps_feed": 15, "axial_mu": 1}
    found = ms.retrieve(tmp_path / "x.s2p", thickness="50 mm", **guide, branch={"5.15 GHz": 0})
    check(found, ds.eps_retrieved, ds.mu_retrieved)


@pytest.mark.parametrize("cells", [1, 3])
def test_rings_and_wires_on_a_board_give_their_retrieved_values_back_with_no_branch(cells):
    ds = quietly(
        "printed.transmission",
        **ms.models()["printed.transmission"].example
        | {"cells": cells, "frequency": np.linspace(7e9, 16e9, 181)},
    )
    found, _ = retrieved(ds.metasweep.network(), thickness=cells * ds.c.item())
    check(found, ds.eps_retrieved, ds.mu_retrieved)
    assert cells > 1 or (labels(found.status) == "ok").all()  # several leave the upper branch a guess


def test_each_limit_tells_its_cause():
    frequency = np.r_[0, 6e9, np.linspace(7e9, 12e9, 101)]
    with np.errstate(all="ignore"):
        s = slab(frequency, 2.1 - 1e-4j, 1, 0.0125, WR90)
    s[10, 0, 0], s[20], s[30], s[40, 1, 1] = np.nan, 1.05 * s[20], [[0, 1], [1, 0]], 0
    ds = doubtful(frequency, s, thickness=0.0125, guide_width=WR90)
    expected = ["feed_cut_off", "feed_cut_off", "none", "bad_data", "gain", "no_impedance", "asymmetric"]
    assert labels(ds.reason)[[0, 1, 2, 10, 20, 30, 40]].tolist() == expected
    np.testing.assert_array_equal(ds.eps_retrieved.isnull(), ~ds.status.isin([1, 2]))
    half_wave = C0 / 2 * np.hypot(1 / 0.0125, 1 / WR90) / np.sqrt(2.1)
    flagged = frequency[labels(ds.reason) == "half_wave"]
    assert len(flagged) and (abs(flagged - half_wave) < 1e8).all()


def test_a_one_path_analyser_is_not_asymmetric():
    s = slab(X_BAND, 4 - 0.2j, 1, 0.003) * [1, 0]
    check(ms.retrieve(network(X_BAND, s), thickness="3 mm"), 4 - 0.2j, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"thickness": "3 GHz"}, "thickness: "),
        ({"thickness": 0}, "thickness: .*greater than zero"),
        ({"thickness": [1e-3, 2e-3]}, "thickness: give one value"),
        ({"guide_width": "2.286 mm"}, "below the guide's cut-off, 65.57 GHz"),
        ({"offset": [0, 0, 0]}, "offset: give one length"),
        ({"axial_mu": 1}, "axial_mu: it has no effect outside a guide"),
        ({"offset": ["fit", 0]}, 'offset: .* or "fit" alone'),
        ({"holder_length": "9 mm"}, "holder_length: it serves to fit the offsets"),
        ({"port_impedance": 50}, "port_impedance: it serves to undo"),
        ({"axial_mu": 2, "guide_width": WR90, "non_magnetic": True}, "axial_mu: in a non-magnetic slab"),
        ({"backing": "metall"}, "backing: .*Did you mean 'metal'"),
        ({"ports": (1, 3)}, "ports: the data have 2 ports"),
        ({"ports": "1,1"}, "ports: give the numbers of the two ports"),
        ({"branch": 1.5}, "branch: 1.5 is not a whole number"),
        ({"branch": {"20 GHz": 1}}, "branch: 20 GHz is outside the data, 8.2 GHz to 12.4 GHz"),
    ],
)
def test_bad_arguments_name_their_cause(options, message):
    with pytest.raises(ms.InputError, match=message):
        ms.retrieve(network(X_BAND, slab(X_BAND, 4, 1, 0.003)), **{"thickness": "3 mm"} | options)


def test_a_thickness_that_lost_its_unit_is_questioned():
    with pytest.warns(ms.PointWarning, match="read as 3 m. Did you mean '3 mm'"):
        ms.retrieve(network(X_BAND, slab(X_BAND, 4 - 0.1j, 1, 0.003)), thickness=3)
