"""An input of another model is never passed over, and the message leads to the model that takes it."""

import numpy as np
import pytest

import metasweep as ms
from metasweep.sweeps.spec.load import load_spec

RING = {"scatterer": "bc_srr", "ring_radius": "2 mm", "strip_width": "0.5 mm", "ring_gap": "0.2 mm"}
CHAIN = {"a": "8 mm", "orientation": "transverse", **RING}
LOSSES = (
    "conductivity",
    "metal_thickness",
    "substrate_loss_tangent",
    "quality_factor",
    "inductor_quality_factor",
)


def named_model(error):
    return ms.models()[str(error.value).partition(" takes it")[0].split()[-1]]


@pytest.mark.parametrize("name", LOSSES)
def test_every_model_that_lacks_a_loss_input_names_one_that_takes_it(name):
    for model in (model for model in ms.models().values() if not model.input(name)):
        with pytest.raises(ms.InputError, match=f"'{name}' is not an input of {model.name}") as error:
            load_spec({"model": model, "inputs": {**model.example, name: "copper"}})
        family = model.name.partition(".")[0]
        kin = [other for other in ms.models().values() if other.name.partition(".")[0] == family]
        assert named_model(error).input(name)
        assert named_model(error) in kin or not any(other.input(name) for other in kin)


def test_any_input_of_a_sibling_names_it():
    with pytest.raises(ms.InputError, match=r"chain\.dispersion takes it"):
        ms.evaluate("chain.passband", **CHAIN, frequency="5 GHz")


@pytest.mark.parametrize("options", [{}, {"keep": ["Conductivity"]}, {"others": "keep"}, {"others": "drop"}])
@pytest.mark.parametrize("cell", ["5.8e7", "copper"])
def test_a_loss_input_is_no_kept_column(tmp_path, options, cell):
    (tmp_path / "t.csv").write_text(f"eps_host,Conductivity\n1,{cell}\n")
    with pytest.raises(
        ms.InputError, match=r"'conductivity' is not an input of chain.passband\. \S+ takes it"
    ):
        load_spec(
            {"model": "chain.passband", "table": {"path": tmp_path / "t.csv", **options}, "inputs": CHAIN}
        )


def test_a_helper_may_have_any_name_but_one_without_effect_is_warned_of(caplog):
    inputs = {**CHAIN, "metal_thickness": "35 um"}
    load_spec({"model": "chain.passband", "inputs": inputs | {"ring_gap": {"expr": "6 * metal_thickness"}}})
    assert not caplog.text
    load_spec({"model": "chain.passband", "inputs": inputs, "where": "metal_thickness < ring_gap"})
    assert "metal_thickness has no effect on chain.passband" in caplog.text


@pytest.mark.parametrize(
    "value",
    [
        4.4 - 0.088j,
        "4.4-0.088j",
        "4.4 + 0.088i",
        {"re": 4.4, "im": -0.088},
        [2.2, "4.4-0.088j"],
        np.array([4.4 - 0.088j]),
        {"start": "4.4-0.088j", "stop": 5, "num": 2},
        {"expr": "4.4 * (1 - 0.02j)"},
    ],
    ids=range(8),
)
def test_a_complex_permittivity_gets_the_loss_tangent_to_type(value):
    mend = r"substrate_eps: .*Give substrate_eps = 4\.4 and substrate_loss_tangent = 0\.02\."
    with pytest.raises(ms.InputError, match=mend + "$"):
        load_spec({"model": "scatterer", "inputs": {**RING, "substrate_eps": value}})
    with pytest.raises(ms.InputError, match=mend + r" But chain\.passband has no .* takes it"):
        load_spec({"model": "chain.passband", "inputs": {**CHAIN, "substrate_eps": value}})


def test_a_complex_permittivity_as_an_argument_or_in_a_table(tmp_path):
    (tmp_path / "t.csv").write_text("substrate_eps\n2.2\n4.4-0.088j\n")
    with pytest.raises(ms.InputError, match=r"line 3: .*substrate_loss_tangent = 0\.02"):
        load_spec({"model": "scatterer", "table": {"path": tmp_path / "t.csv"}, "inputs": RING})
    with pytest.raises(ms.InputError, match=r"substrate_loss_tangent = 0\.02"):
        ms.evaluate("scatterer", **RING, substrate_eps=4.4 - 0.088j)
    with pytest.raises(ms.InputError, match=r"eps_host: it must be real. Leave out the imaginary part"):
        ms.evaluate("scatterer", **RING, eps_host=2 - 1j)


@pytest.mark.parametrize("model", ["scatterer", "chain.passband"])
def test_a_split_width_leads_to_the_printed_models(model):
    inputs = {name: value for name, value in CHAIN.items() if ms.models()[model].input(name)}
    with pytest.raises(ms.InputError, match=r"splits one strip wide.*use printed\.passband") as error:
        ms.evaluate(model, **inputs, split_width="0.1 mm")
    assert "Did you mean" not in str(error.value)
    assert "split" in ms.models()[model].input("strip_width").note
