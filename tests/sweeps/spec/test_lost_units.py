"""A bare number stays SI, with a warning that gives its likely meaning where it is implausible."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import metasweep as ms
from metasweep.sweeps.spec.arguments import space_of_arguments
from metasweep.sweeps.spec.load import load_spec

RING = {"scatterer": "srr", "ring_radius": "2 mm", "strip_width": "0.5 mm", "ring_gap": "0.2 mm"}
LORENTZ = {"scatterer": "lorentz", "f0": "5 GHz", "strength": "100 mm^3"}
CHAIN = {"a": "8 mm", "orientation": "transverse"}
WIRES = {"a": "8 mm", "wire_radius": "0.1 mm"}
DIPOLE = {"scatterer": "loaded_wire", "half_length": "3 mm", "wire_radius": "0.1 mm"}


def warnings_of(caplog, model, inputs):
    load_spec({"model": model, "inputs": inputs})
    found = caplog.messages
    caplog.clear()
    space_of_arguments(ms.models()[model], inputs)
    assert caplog.messages == found
    return found


@pytest.mark.parametrize(
    ("model", "inputs", "meant"),
    [
        ("wires.permittivity", {**WIRES, "frequency": 10, "qx": 0, "qy": 0, "qz": 0}, ["10 GHz"]),
        ("chain.dispersion", {**CHAIN, **RING, "frequency": 2450}, ["2450 MHz"]),
        ("chain.dispersion", {**CHAIN, **LORENTZ, "frequency": {"start": 4, "stop": 6, "num": 3}}, ["6 GHz"]),
        ("chain.passband", {**CHAIN, **LORENTZ, "f0": 5}, ["5 GHz"]),
        ("chain.passband", {**CHAIN, **LORENTZ, "strength": "100"}, ["100 mm^3"]),
        ("chain.passband", {**CHAIN, **RING, "a": 10}, ["10 mm"]),
        (
            "chain.passband",
            {**CHAIN, **LORENTZ, "a": 8, "f0": 5, "strength": 100},
            ["8 mm", "100 mm^3", "5 GHz"],
        ),
        ("chain.passband", {**CHAIN, **LORENTZ, "a": "300 nm", "f0": 200, "strength": 1e-21}, ["200 THz"]),
        ("scatterer", {**LORENTZ, "f0": 5}, ["5 GHz"]),
        ("scatterer", {**RING, "substrate_eps": 4.4, "substrate_thickness": 0.5}, ["0.5 mm"]),
        ("scatterer", {**DIPOLE, "inductance": 20}, ["20 nH"]),
        ("wires.plasma", {**WIRES, "a": np.array([8, 10])}, ["10 mm"]),
        ("wires.plasma", {**WIRES, "b": 12}, ["12 mm"]),
        ("wires.plasma", {"a": 20, "wire_radius": "0.5 um"}, ["20 um"]),
    ],
)
def test_a_lost_unit_is_named(caplog, model, inputs, meant):
    found = warnings_of(caplog, model, inputs)
    assert [message.partition(". If ")[2].partition(" is meant")[0] for message in found] == meant


@pytest.mark.parametrize(
    ("model", "inputs"),
    [
        ("wires.plasma", {"a": 0.01, "wire_radius": "1 um"}),
        ("wires.plasma", {"a": 0.2, "wire_radius": "1 mm"}),
        ("wires.plasma", {"a": 1, "b": 2, "wire_radius": 1e-4}),
        ("wires.plasma", {"a": "10 m", "wire_radius": "0.1 mm"}),
        ("wires.permittivity", {"a": 2, "wire_radius": "1 mm", "frequency": 3e7, "qx": 0, "qy": 0, "qz": 1}),
        ("chain.dispersion", {**CHAIN, **LORENTZ, "frequency": "10 Hz"}),
        ("chain.dispersion", {**CHAIN, **LORENTZ, "frequency": [1, 1e9]}),
        ("chain.passband", {**CHAIN, **LORENTZ, "a": 0.008, "f0": 5e9, "strength": 1e-7}),
        ("scatterer", {**DIPOLE, "inductance": 2e-8}),
    ],
)
def test_a_plausible_number_gets_no_warning(caplog, model, inputs):
    assert warnings_of(caplog, model, inputs) == []


@pytest.mark.parametrize(
    ("more", "meant"),
    [
        ({"where": "a > 9"}, "9 mm"),
        ({"where": "0.5 < a / 2 < 6 mm"}, "0.5 mm"),
        ({"b": {"expr": "a + 2"}}, "2 mm"),
        ({"b": {"expr": "2 * 6"}}, "12 mm"),
        ({"b": {"expr": "2 * a + 0.002"}, "where": "a > 0 and a > 1e-9 and b / a < 100"}, None),
    ],
)
def test_a_bare_number_in_a_specs_expression(caplog, more, meant):
    inputs = {**WIRES, "a": ["8 mm", "10 mm"], **{key: item for key, item in more.items() if key != "where"}}
    load_spec({"model": "wires.plasma", "inputs": inputs, "where": more.get("where", "")})
    assert f"If {meant} is meant" in caplog.text if meant else not caplog.text


def test_lengths_that_all_lack_a_unit_are_doubted_in_a_spec_and_not_in_a_program(caplog):
    inputs = {"a": 10, "wire_radius": 0.1}
    space_of_arguments(ms.models()["wires.plasma"], inputs)
    assert not caplog.text
    load_spec({"model": "wires.plasma", "inputs": inputs})
    assert "If 10 mm is meant" in caplog.text and "If 0.1 mm is meant" in caplog.text


@given(st.lists(st.floats(5e-324, 1e308), min_size=3, max_size=3), st.sets(st.sampled_from(range(3))))
def test_no_number_is_too_extreme_to_be_judged(values, typed):
    units = zip(("a", "f0", "strength"), values, ("m", "Hz", "m^3"), strict=True)
    inputs = {name: f"{value} {unit}" if i in typed else value for i, (name, value, unit) in enumerate(units)}
    assert load_spec({"model": "chain.passband", "inputs": {**CHAIN, **LORENTZ, **inputs}}).space.size == 1


def test_every_bare_value_of_a_list_is_judged(caplog):
    load_spec({"model": "wires.plasma", "inputs": {**WIRES, "a": [0.008, "9 mm", 10]}})
    assert "If 10 mm is meant" in caplog.text


@pytest.mark.parametrize("name", ms.models())
def test_no_models_example_is_warned_of(caplog, name):
    load_spec({"model": name, "inputs": dict(ms.models()[name].example)})
    assert not caplog.text


@pytest.mark.filterwarnings("ignore::metasweep.PointWarning")
def test_a_loop_is_warned_once_for_each_line_and_input(caplog):
    for size in range(8, 12):
        ms.evaluate("wires.plasma", a=size, wire_radius="0.1 mm", formula="thin_wire")
        ms.evaluate("wires.plasma", a=["7 mm", size], wire_radius="0.1 mm", formula="thin_wire")
        ms.evaluate("wires.plasma", a=size, b=size, wire_radius="0.1 mm", formula="thin_wire")
    said = [message.partition(" has no unit")[0] for message in caplog.messages]
    assert said == [f"Warning: {what}" for what in ("a = 8", "8, beside '7 mm',", "a = 8", "b = 8")]
