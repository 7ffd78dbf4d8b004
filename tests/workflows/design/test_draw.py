import ezdxf
import matplotlib.pyplot as plt
import numpy as np
import pytest
from ezdxf import path as paths
from reference import quietly

import metasweep as ms
from metasweep.cli.main import main
from metasweep.sweeps.spec.load import load_spec

BOARD = {"a": "8 mm", "b": "7 mm", "c": "9 mm", "substrate_eps": 3.5, "substrate_thickness": "0.8 mm"}
BOARD |= {"ring_size": "6 mm", "strip_width": "0.5 mm", "split_width": "0.3 mm", "setting": "lattice"}


def written(tmp_path, model, inputs, **options):
    """Each layer's outlines, as ezdxf reads them and as fine polygons x + jy in mm."""
    quietly(model, **inputs).metasweep.draw(tmp_path / "a.dxf", **options)
    document = ezdxf.readfile(tmp_path / "a.dxf")
    assert document.units == ezdxf.units.MM and not document.audit().has_errors
    layers = {"FRONT": [], "BACK": [], "BOARD": []}
    for entity in document.modelspace():
        assert entity.closed
        points = np.array([complex(p.x, p.y) for p in paths.make_path(entity).flattening(1e-5)])
        layers[entity.dxf.layer].append((entity, points))
    return layers


def area(points):
    return abs(np.sum(points.conj() * np.roll(points, -1)).imag) / 2


def test_a_pair_of_circular_rings_measures_as_it_was_given(tmp_path):
    layers = written(tmp_path, "printed.passband", BOARD | {"ring": "srr", "ring_gap": "0.2 mm"})
    ((_, board),), centre = layers["BOARD"], 4.5 + 3.5j
    assert (board.real.min(), board.real.max(), board.imag.max(), layers["BACK"]) == (
        0,
        pytest.approx(9),
        pytest.approx(7),
        [],
    )
    for (entity, points), outer, side in zip(layers["FRONT"], (3.0, 2.3), (1, -1), strict=True):
        arcs = [part.dxf for part in entity.virtual_entities() if part.dxftype() == "ARC"]
        np.testing.assert_allclose(sorted(arc.radius for arc in arcs), [outer - 0.5] * 2 + [outer] * 2)
        np.testing.assert_allclose([complex(arc.center.x, arc.center.y) for arc in arcs], centre)
        assert area(points) == pytest.approx(np.pi * (outer**2 - (outer - 0.5) ** 2) - 0.15, rel=1e-3)
        split = (points - centre)[side * (points - centre).imag > 0]
        assert abs(split.real).min() == pytest.approx(0.15)


def test_square_broadside_rings_and_their_wires_fill_a_board_of_cells(tmp_path):
    inputs = BOARD | {"ring": "bc_srr", "shape": "square", "split_axis": "z", "wire_width": "0.4 mm"}
    layers = written(tmp_path, "printed.passband", inputs, cells=(3, 2))
    assert area(layers["BOARD"][0][1]) == pytest.approx(27 * 14)
    np.testing.assert_allclose([area(points) for _, points in layers["FRONT"]], [36 - 25 - 0.15] * 6)
    np.testing.assert_allclose(sorted(area(p) for _, p in layers["BACK"]), [2.8, 2.8, 5.6, 5.6] + [10.85] * 6)
    front, back = (layers[name][0][1] - (4.5 + 3.5j) for name in ("FRONT", "BACK"))
    assert (front[abs(front.imag) < 1].real > 0).all() and (back[abs(back.imag) < 1].real < 0).all()


def test_a_dipole_design_is_drawn_as_its_twin(tmp_path):
    rings = {"scatterer": "bc_srr", "ring_radius": "2.8 mm", "strip_width": "0.4 mm", "ring_gap": "1 mm"}
    guide = {"a": "8 mm", "b": "7 mm", "c": "9 mm", "loading": "magnetic_longitudinal", **rings}
    layers = written(tmp_path, "waveguide.passband", guide, cells=2)
    np.testing.assert_allclose([area(points) for _, points in layers["BOARD"]], [56, 56])
    assert area(layers["BACK"][0][1]) == pytest.approx(2 * np.pi * 2.8 * 0.4 - 0.16, rel=1e-3)
    layers = written(tmp_path, "waveguide.passband", guide, shape="square")
    assert area(layers["FRONT"][0][1]) == pytest.approx(8 * 2.8 * 0.4 - 0.16)


def test_pins_are_written_from_above(tmp_path):
    layers = written(
        tmp_path, "slab.cutoff", {"a": "2 mm", "thickness": "5 mm", "wire_radius": "0.3 mm"}, cells=(4, 3)
    )
    np.testing.assert_allclose(
        [area(points) for _, points in layers["FRONT"]], [np.pi * 0.09] * 12, rtol=1e-3
    )


@pytest.mark.parametrize("name", [name for name in ms.models() if not name.endswith("interaction")])
def test_every_geometry_is_drawn_with_the_names_of_its_lengths(name):
    model = ms.models()[name]
    space = load_spec({"model": name, "inputs": dict(model.example)}).space
    values = space.kernel_inputs(space.values())
    one = {key: value.item(value.size // 2) for key, value in values.items() if model.input(key)}
    ds = quietly(name, **one)
    figure = ds.metasweep.draw()
    shown = " ".join(text.get_text() for text in figure.axes[0].texts).replace("\n", " ")
    plt.close(figure)
    assert [
        key
        for key in one
        if model.input(key).unit == "m" and not model.input(key).inner and f"{key} = " not in shown
    ] == []


def test_the_command_picks_one_design_or_says_how_to(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    inputs = BOARD | {
        "ring": "single",
        "setting": "guide",
        "ring_size": ["5 mm", "6 mm", "8 mm"],
        "capacitance": "1 pF",
    }
    with pytest.warns(ms.PointWarning):
        ms.run(
            {"model": "printed.passband", "title": "$5 <ring>", "inputs": inputs}, "s.zarr", progress=False
        )
    assert main(["draw", "s.zarr", "--sort", "bandwidth", "-o", "a.svg"]) == 0
    assert all(
        text in (tmp_path / "a.svg").read_text()
        for text in ("ring_size = 6 mm", "capacitance = 1 pF", "$5 &lt;ring")
    )
    assert main(["draw", "s.zarr", "--at", "ring_size=5mm", "--cells", "4", "-o", "a.dxf"]) == 0
    for options, words in (
        (["-o", "b.png"], "3 designs, along ring_size"),
        (["--at", "ring_size=8mm", "-o", "b.png"], "does not fit"),
        (["--where", "bandwidth > 1", "-o", "b.png"], "no design meets"),
        (["--sort", "bandwidth", "-o", "b.gbr"], ".dxf"),
        (["--sort", "bandwidth", "--cells", "3x2", "-o", "b.dxf"], "one row"),
        (["--sort", "bandwidth", "--cells", "0", "-o", "b.dxf"], "whole numbers"),
        (["--sort", "bandwidth", "--set", "shape=square", "-o", "b.dxf"], "Change its spec"),
    ):
        assert main(["draw", "s.zarr", *options]) == 2 and words in capsys.readouterr().err
    assert not list(tmp_path.glob("b.*"))
