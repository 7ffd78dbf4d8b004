"""Files of one or four ports, and tables, over a model's curves."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from measured_slabs import network

import metasweep as ms

FREQUENCY = np.linspace(4e9, 5e9, 21)
S = np.random.default_rng(0).uniform(0.1, 0.3, (21, 4, 4, 2)) @ [1, 1j]
FOUR = network(FREQUENCY, S)


@pytest.fixture(scope="module")
def model():
    cell = {"a": 0.01, "b": 0.01, "c": 0.01, "scatterer": "lorentz", "f0": 4.77e9, "strength": 1e-7}
    yield ms.evaluate("lattice.transmission", **cell, quality_factor=50, cells=1, frequency=FREQUENCY)
    plt.close("all")


def drawn(axes):
    lines = [line.get_ydata() for ax in np.ravel(axes) for line in ax.lines if line.get_gid() != "hidden"]
    return [line for line in lines if len(line) == len(FREQUENCY) and np.isfinite(line).any()]


def decibels(*values):
    return 20 * np.log10(np.abs(values))


def test_one_port_lies_over_the_reflection_alone(model):
    one = network(FREQUENCY, S[:, :1, :1])
    np.testing.assert_allclose(drawn(model.metasweep.map(measured=one)), decibels(S[:, 0, 0]))
    (absorbed,) = drawn(model.metasweep.map("absorption", measured=one))
    np.testing.assert_allclose(absorbed, 1 - abs(S[:, 0, 0]) ** 2)
    with pytest.raises(ms.InputError, match="lacks the S-parameters that this picture shows"):
        model.metasweep.map("insertion_loss", measured=one)


def test_a_table_with_s21_alone(model, tmp_path):
    rows = (f"{f},{s.real},{s.imag}\n" for f, s in zip(FREQUENCY, S[:, 1, 0], strict=True))
    (tmp_path / "vna.csv").write_text(f"Freq(Hz),S21(REAL),S21(IMAG)\n{''.join(rows)}")
    np.testing.assert_allclose(
        drawn(model.metasweep.map(measured=tmp_path / "vna.csv")), decibels(S[:, 1, 0])
    )


def test_four_ports_follow_the_models_polarization(model):
    np.testing.assert_allclose(drawn(model.metasweep.map(measured=FOUR)), decibels(S[:, 0, 0], S[:, 2, 0]))
    labels = xr.Variable("polarization", ["te", "tm"], {"role": "input", "units": "1"})
    both = model.assign(s21_cross=model.s21).expand_dims(polarization=2).assign_coords(polarization=labels)
    found = drawn(both.metasweep.map("insertion_loss", measured=FOUR))
    np.testing.assert_allclose(found, -decibels(S[:, 2, 0], S[:, 3, 1]))
    found = drawn(both.metasweep.map("s21_cross", at={"polarization": "tm"}, measured=FOUR))
    np.testing.assert_allclose(found, [S[:, 2, 1].real, S[:, 2, 1].imag])
    assert len(drawn(both.metasweep.map(measured=FOUR))) == 4
    with pytest.raises(ms.InputError, match="has 3 ports"):
        model.metasweep.map(measured=network(FREQUENCY, S[:, :3, :3]))
