"""What a newcomer meets first: the lists of commands and of models, and a name that is not the model's."""

import re

import pytest

import metasweep as ms
from metasweep.cli.command_groups import JOBS
from metasweep.cli.main import app, main
from metasweep.sweeps.spec.load import load_spec


def test_help_has_every_command_once_under_its_job_and_cuts_no_sentence(capsys):
    assert main(["--help"]) == 0
    shown = capsys.readouterr().out
    listed = re.findall(r"^  ([a-z]+)  +[A-Z]", shown, re.M)
    assert sorted(listed) == sorted(command.callback.__name__ for command in app.registered_commands)
    assert re.findall(r"^(\w.*):$", shown, re.M) == ["Options", *JOBS]
    assert "..." not in shown.partition("Start:")[2]


def test_models_lists_full_wave_first_and_building_blocks_last(capsys):
    assert main(["models"]) == 0
    groups = [re.findall(r"^  (\S+)", part, re.M) for part in capsys.readouterr().out.split("\n\n")[:3]]
    full_wave, screens, blocks = groups
    assert sorted(full_wave + screens + blocks) == sorted(ms.models())
    assert full_wave[0] == "printed.passband"
    assert (
        "pins.stopband" in full_wave and "waveguide.passband" in screens and "lattice.interaction" in blocks
    )


def test_no_example_is_of_a_resonance_without_a_shape():
    assert [name for name, model in ms.models().items() if model.example.get("scatterer") == "lorentz"] == []


@pytest.mark.parametrize(
    ("model", "name", "words"),
    [
        ("waveguide.passband", "substrate_thickness", "the board's thickness is its ring_gap"),
        ("printed.passband", "ring_gap", "give substrate_thickness"),
        ("printed.passband", "thickness", "the copper's is metal_thickness"),
        ("printed.passband", "ring_radius", "Give ring_size, the outer diameter"),
        ("printed.passband", "wire_radius", "swap a and b"),
        ("wire_srr.passband", "wire_width", "swap a and b"),
        ("pins.stopband", "height", "The pins' height is thickness"),
        ("slab.cutoff", "Pin_Height", "The pins' height is thickness"),
        ("lattice.passband", "ring_size", "Give ring_radius"),
    ],
)
def test_a_thing_under_another_name_is_led_to_the_model_s_own(model, name, words):
    with pytest.raises(ms.InputError, match=words):
        load_spec({"model": model, "inputs": {**ms.models()[model].example, name: "1 mm"}})
