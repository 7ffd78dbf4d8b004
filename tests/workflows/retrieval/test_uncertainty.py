"""A file's own errors, carried through to eps and mu, decide which frequencies are ok."""

import os
import subprocess
import sys

import numpy as np
import pytest
from measured_slabs import WR90, case, lorentz, network, retrieved, tally
from plain_planes import slab
from reference import labels

BAND = np.linspace(8.2e9, 12.4e9, 85)


def noise(seed, size, count):
    return size * np.random.default_rng(seed).normal(size=(count, 2, 2, 2)) @ [1, 1j] / np.sqrt(2)


@pytest.mark.slow
def test_on_seeded_slabs_what_is_ok_is_right_and_what_is_well_conditioned_is_ok():
    count = int(os.environ.get("METASWEEP_DESIGNS", "90"))
    ok, wrong, well, well_and_ok = sum(tally(case(0, number)) for number in range(count))
    assert wrong < 0.001 * ok and well_and_ok > 0.8 * well


def test_a_lossy_ferrite_with_large_errors_does_not_pass_for_a_backward_wave():
    assert tally(case(31, 136))[1] == 0


def test_two_resonances_do_not_vouch_for_a_branch_where_another_fits_too():
    assert tally(case(777, 118))[1] == 0


@pytest.mark.parametrize(("width", "axial_mu"), [(None, None), (WR90, None), (WR90, 1)])
def test_the_uncertainties_are_the_spread_that_those_errors_in_s_give(width, axial_mu):
    s = slab(BAND, 3 - 0.1j, lorentz(BAND, 10e9, 0.1, 10), 0.004, width or np.inf)
    options = {"thickness": 0.004, "guide_width": width, "axial_mu": axial_mu, "branch": 0}
    ds, _ = retrieved(network(BAND, s), **options)
    squares = 0
    for place, name in enumerate(("s11", "s21")):
        moved = s.copy()
        moved[:, place, 0] += 1e-3 * ds[f"{name}_uncertainty"].values
        other, _ = retrieved(network(BAND, moved), **options)
        squares += abs(1e3 * (other - ds)[["eps_retrieved", "mu_retrieved"]]) ** 2
    np.testing.assert_allclose(ds.eps_uncertainty, np.sqrt(squares.eps_retrieved), rtol=0.01)
    np.testing.assert_allclose(ds.mu_uncertainty, np.sqrt(squares.mu_retrieved), rtol=0.01)


@pytest.mark.parametrize("paths", [[1, 1], [1, 0]])
@pytest.mark.parametrize("size", [0.01, 0.03])
def test_noise_is_measured_with_or_without_the_second_direction(paths, size):
    s = (slab(BAND, 4 - 0.4j, 1, 0.004) + noise(0, size, len(BAND))) * paths
    ds, _ = retrieved(network(BAND, s), thickness=0.004)
    assert 0.7 * size < ds.s11_uncertainty.median() < 1.6 * size


@pytest.mark.parametrize("other", [-0.02j, 0.02])  # which the two directions show; and which both ports share
def test_the_spike_at_a_half_wave_is_not_ok(other):
    s = slab(BAND, 2.05, 1, 0.012, WR90) + np.array([[0.02, 0], [0, other]])
    ds, told = retrieved(network(BAND, s), thickness=0.012, guide_width=WR90, branch=0)
    ok = labels(ds.status) == "ok"
    assert abs(ds.eps_retrieved - 2.05).max() > 1 and abs(ds.eps_retrieved[ok] / 2.05 - 1).max() < 0.15
    assert labels(ds.reason)[np.argmin(abs(BAND - 9.85e9))] in ("half_wave", "gain") and ok.mean() > 0.4
    assert "give --non-magnetic (half_wave)" in told


def test_a_sample_is_thin_where_the_noise_decides():
    frequency = np.geomspace(3e5, 6e9, 27)
    s = slab(frequency, 4.4 - 0.09j, 1, 0.0016) + noise(0, 1e-3, len(frequency))
    ds, _ = retrieved(network(frequency, s), thickness=0.0016)
    ok = labels(ds.status) == "ok"
    assert set(labels(ds.reason)[frequency < 3e8]) == {"thin_sample"} and ok[-1]
    np.testing.assert_allclose(ds.eps_retrieved[ok], 4.4, rtol=0.1)
    np.testing.assert_allclose(ds.mu_retrieved[ok], 1, rtol=0.15)


def test_a_thin_sample_that_sits_a_little_off_is_as_uncertain_as_it_is_wrong():
    s = slab(BAND, 4.4 - 0.09j, 1, 0.002, WR90, offsets=(0.0003, 0))
    ds, _ = retrieved(network(BAND, s), thickness=0.002, guide_width=WR90)
    assert (abs(ds.mu_retrieved - 1) < 2.5 * ds.mu_uncertainty).all() and "ok" not in labels(ds.status)


MEMORY = """
import resource, sys, warnings, metasweep as ms
warnings.simplefilter("ignore")
ms.retrieve(sys.argv[1], thickness="2 mm")
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
ms.retrieve(sys.argv[2], thickness="2 mm")
print(1024 * (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before))
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the peak is counted in Linux's units")
def test_memory_stays_within_ten_times_the_file(tmp_path):
    paths = [tmp_path / "short.s2p", tmp_path / "long.s2p"]
    for path, count in zip(paths, (100, 400_000), strict=True):
        rows = (f"{1 + i * 1e-6:.7f} 0.1 0.2 0.5 0.3 0.5 0.3 0.1 0.2\n" for i in range(count))
        path.write_text(f"# GHz S RI R 50\n{''.join(rows)}")
    shown = subprocess.run([sys.executable, "-c", MEMORY, *paths], capture_output=True, text=True, check=True)
    assert int(shown.stdout) < 10 * paths[1].stat().st_size
