import io

import numpy as np
import pandas as pd
import pytest
from reference import quietly

import metasweep as ms
from metasweep.cli.main import main
from metasweep.sweeps.spec.model_help import starter_spec

MM = 1e-3
CELL = {"a": 8 * MM, "b": 8 * MM, "c": 8 * MM}
WINNER = CELL | {"scatterer": "bc_srr", "ring_radius": 2.8 * MM, "ring_gap": 1 * MM, "strip_width": 0.4 * MM}
WINNER |= {"substrate_eps": 2.2}
GUIDE = WINNER | {"loading": "magnetic_transverse"}
PAIR = {"scatterer": "srr", "ring_radius": 1.5 * MM, "strip_width": 0.4 * MM, "ring_gap": 0.2 * MM}
PRINTED_PAIR = {"ring": "srr", "ring_size": 5 * MM, "strip_width": 0.4 * MM, "ring_gap": 0.2 * MM}
NAILS = {"a": 2 * MM, "thickness": 5 * MM, "wire_radius": 0.3 * MM, "cover_gap": 1 * MM}


def confirmed(model, inputs, *where, **options):
    return quietly(model, **inputs).metasweep.confirm(*where, **options)


def test_the_widest_guide_at_5_ghz_has_the_band_of_finite_elements():
    frame = confirmed("waveguide.passband", GUIDE)
    row = frame.iloc[0]
    np.testing.assert_allclose([row.band_lower_full, row.band_upper_full], [4.91e9, 5.28e9], rtol=0.01)
    assert row.bandwidth_difference == pytest.approx(row.bandwidth_full / row.bandwidth - 1)
    assert row.confirmed and row.backward_full and row.ring_size == pytest.approx(6 * MM)
    assert frame.attrs["units"]["band_lower_full"] == "Hz" and "splits on y" in frame.attrs["assumed"]


def test_rows_are_ranked_and_judged_by_the_full_wave_answer():
    ds = quietly("waveguide.passband", **GUIDE | {"ring_radius": np.linspace(2.5, 3, 26) * MM})
    key = "abs(band_centre - 5.1 GHz)"
    frame = ds.metasweep.confirm("band_upper < 5.3 GHz", sort=key, ascending=True, top=6)
    picked = ds.metasweep.query("band_upper < 5.3 GHz", sort=key, ascending=True, top=6)
    assert set(frame.ring_radius) == set(picked.ring_radius) and frame.ring_radius[0] != picked.ring_radius[0]
    assert (np.diff(abs(frame.band_centre_full - 5.1e9)) > 0).all()
    holds = (frame.band_upper_full < 5.3e9).tolist()
    assert frame.confirmed.tolist() == holds and len(set(holds)) == 2
    assert (np.diff(ds.metasweep.confirm("f0 < 4.7 GHz").bandwidth_full) < 0).all()
    assert ds.metasweep.confirm("f0 < 1 GHz").empty


@pytest.mark.parametrize("doubt", ["reason == 'large_scatterer'", "status != 'ok'"])
def test_the_designs_that_the_screen_could_not_judge_are_confirmed(doubt):
    with pytest.warns(ms.PointWarning):
        screen = ms.evaluate("waveguide.passband", **GUIDE | {"ring_radius": [2.5 * MM, 3.1 * MM]})
    table = screen.metasweep.confirm(f"backward and {doubt}")
    assert table.ring_radius.tolist() == [3.1 * MM] and table.confirmed.all()
    assert not screen.metasweep.confirm(f"bandwidth < 0.09 and {doubt}").confirmed.any()


def test_each_magnetic_loading_has_its_own_twin():
    cell = {"a": 9 * MM, "b": 7 * MM, "c": 6 * MM}
    frame = confirmed(
        "waveguide.passband", cell | PAIR | {"loading": ["magnetic_transverse", "magnetic_longitudinal"]}
    )
    along = quietly("printed.passband", setting="guide", **cell, **PRINTED_PAIR)
    across = quietly("printed.passband", setting="axial_guide", a=6 * MM, b=9 * MM, c=7 * MM, **PRINTED_PAIR)
    got = frame.set_index("loading").band_upper_full
    assert got["magnetic_transverse"] == pytest.approx(along.band_upper.item())
    assert got["magnetic_longitudinal"] == pytest.approx(across.band_upper.item())


def test_a_lattice_stops_only_what_both_axes_stop():
    cell = {"a": 8 * MM, "b": 7 * MM, "c": 10 * MM}
    row = confirmed("lattice.passband", cell | PAIR).iloc[0]
    lowers = [
        quietly("printed.passband", setting="lattice", **cell | turn, **PRINTED_PAIR).stop_lower.item()
        for turn in ({}, {"b": 10 * MM, "c": 7 * MM, "split_axis": "z"})
    ]
    assert row.stop_lower_full == pytest.approx(max(lowers)) and np.ptp(lowers) > 1e7
    assert abs(row.stop_upper_difference) < 0.05 and "band_lower_full" not in row


def test_a_host_scales_the_frequency_and_keeps_the_skin_depth():
    lossy = CELL | PAIR | {"loading": "magnetic_transverse", "conductivity": 5.8e7, "metal_thickness": 35e-6}
    air, filled = (confirmed("waveguide.passband", lossy | {"eps_host": eps}).iloc[0] for eps in (1, 4))
    assert filled.band_centre_full == pytest.approx(air.band_centre_full / 2)
    assert filled.quality_factor_difference == pytest.approx(air.quality_factor_difference, abs=0.01)


def test_set_changes_what_was_assumed():
    frame = confirmed("waveguide.passband", GUIDE, split_axis="z", shape="square", Split_Width="0.2 mm")
    board = {
        "substrate_eps": 2.2,
        "substrate_thickness": 1 * MM,
        "ring_size": 6 * MM,
        "strip_width": 0.4 * MM,
    }
    direct = quietly(
        "printed.passband",
        setting="guide",
        ring="bc_srr",
        **CELL,
        **board,
        split_axis="z",
        shape="square",
        split_width=2e-4,
    )
    assert frame.band_lower_full[0] == pytest.approx(direct.band_lower.item())
    assert frame.attrs["assumed"] == ["a centred board that spans the cell", "metal without thickness"]
    broken = confirmed("waveguide.passband", GUIDE, split_width="6 mm").iloc[0]
    assert (broken.status_full, broken.reason_full, broken.confirmed) == ("invalid", "no_hole", False)


def test_upright_pins_are_confirmed_round_or_square():
    for changes, pin in (({}, {"wire_radius": 0.3 * MM}), ({"pin_width": "1 mm"}, {"pin_width": 1 * MM})):
        direct = quietly("pins.stopband", a=2 * MM, thickness=5 * MM, cover_gap=1 * MM, **pin)
        assert confirmed("slab.cutoff", NAILS, **changes).stop_lower_full[0] == pytest.approx(
            direct.stop_lower.item()
        )


@pytest.mark.parametrize(
    ("model", "inputs", "options", "words"),
    [
        (
            "waveguide.passband",
            CELL | {"loading": "magnetic_transverse", "scatterer": "lorentz", "f0": 5e9, "strength": 5e-8},
            {},
            "without a shape.*printed.passband",
        ),
        (
            "lattice.passband",
            CELL | {"scatterer": "loaded_wire", "half_length": 2e-3, "wire_radius": 2e-5, "inductance": 1e-7},
            {},
            "not printed on a board",
        ),
        (
            "wire_srr.passband",
            CELL | PAIR | {"wire_radius": 1e-4},
            {},
            "round wires.*wire_width = 4 wire_radius",
        ),
        ("waveguide.bands", GUIDE | {"q": 100}, {}, "Sweep these designs with waveguide.passband"),
        ("wires.plasma", {"a": 1e-2, "wire_radius": 1e-4}, {}, "Those that have are"),
        ("pins.stopband", NAILS, {}, "full-wave model already"),
        ("slab.cutoff", NAILS | {"theta": 0.3}, {}, "tilted"),
        ("slab.cutoff", NAILS | {"b": 3 * MM}, {}, "square lattice"),
        ("slab.cutoff", {"thickness": 5 * MM, "kp": 1000}, {}, "kp does not tell"),
        ("lattice.passband", CELL | PAIR | {"substrate_eps": 3}, {}, "--set substrate_thickness"),
        ("lattice.passband", CELL | PAIR, {"splitaxis": "z"}, "'splitaxis' cannot be set.*split_axis"),
        ("lattice.passband", CELL | PAIR, {"split_width": "3 GHz"}, "split_width"),
        ("waveguide.passband", GUIDE | {"a": np.linspace(8, 9, 1001) * MM}, {}, "1,001 designs match"),
    ],
)
def test_what_cannot_be_confirmed_is_told_why(model, inputs, options, words):
    with pytest.raises(ms.InputError, match=words):
        confirmed(model, inputs, **options)


def test_the_commands_call_a_screen_a_screen_and_confirm_it(tmp_path, capsys):
    store = str(tmp_path / "s.zarr")
    ds = ms.run(
        {"model": "waveguide.passband", "inputs": GUIDE | {"ring_radius": [2.6 * MM, 2.8 * MM]}},
        store,
        progress=False,
    )
    assert "metasweep confirm" in repr(ds.metasweep.query())
    assert "metasweep confirm" in ds.metasweep.report(tmp_path / "r.html").read_text()
    (tmp_path / "s.toml").write_text(starter_spec(ms.models()["chain.passband"], "chain.passband"))
    assert main(["run", str(tmp_path / "s.toml"), "--out", str(tmp_path / "chain.zarr")]) == 0
    assert capsys.readouterr().err.count("are a screen") == 1
    assert main(["query", store]) == 0 and capsys.readouterr().err.count("metasweep confirm") == 1
    assert main(["confirm", store, "--sort", "bandwidth", "--top", "1"]) == 0
    shown = capsys.readouterr()
    assert "full wave" in shown.out and "difference" in shown.out and "splits one strip wide" in shown.err
    assert main(["confirm", store, "--csv", "--set", "split_axis=z"]) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert table["split_axis"].tolist() == ["z", "z"] and (table["band_lower_full [Hz]"] > 4.9e9).all()
    assert main(["confirm", store, "--set", "split_axis"]) == 2


@pytest.mark.parametrize(
    ("model", "inputs", "output", "unit"),
    [
        ("lattice.homogenization", {}, "error_dynamic_yz", ""),
        ("lattice.propagation", {"substrate_loss_tangent": 0.002}, "attenuation", " dB"),
        ("lattice.transmission", {"substrate_loss_tangent": 0.002, "cells": 2}, "insertion_loss", " dB"),
    ],
)
def test_the_command_compares_what_a_twin_gives_at_a_frequency(tmp_path, capsys, model, inputs, output, unit):
    spec = {"model": model, "inputs": WINNER | inputs | {"frequency": [4e9]}}
    table = ms.run(spec, tmp_path / "s.zarr", progress=False).metasweep.confirm()
    assert main(["confirm", str(tmp_path / "s.zarr")]) == 0
    header, screen, full_wave, _ = capsys.readouterr().out.splitlines()
    at = header.index(f" {output} ") + 1
    assert screen[at:].startswith(f"{table[output][0]:.6g}{unit} ")
    assert full_wave[at:].startswith(f"{table[f'{output}_full'][0]:.6g}{unit} ")
