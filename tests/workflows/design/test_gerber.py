"""Gerber archives, as gerbonara reads them, and the allowances that they share with DXF."""

import math
import re
import warnings
import zipfile

import ezdxf
import numpy as np
import pytest
import shapely
import shapely.affinity
from gerbonara import GerberFile
from gerbonara.graphic_objects import Region

import metasweep as ms
import metasweep.workflows.accessor
from metasweep.cli.main import main
from metasweep.workflows.design.draw import unsolved

RINGS = {"a": "8 mm", "b": "7 mm", "c": "9 mm", "substrate_eps": 3.5, "substrate_thickness": "0.8 mm"}
RINGS |= {"ring_size": "6 mm", "strip_width": "0.5 mm", "split_width": "0.3 mm", "setting": "lattice"}
RINGS |= {"ring": "bc_srr"}


def rings(**changes):
    return unsolved({"model": "printed.passband", "inputs": RINGS | changes})


def pattern(*shapes, below=(), **sheet):
    stack = [{"shapes": list(shapes), **sheet}, {"thickness": "0.5 mm", "eps": 3.0}, *below]
    inputs = {"a": "10 mm", "b": "10 mm", "frequency": "10 GHz", "stack": stack}
    return unsolved({"model": "pattern.transmission", "inputs": inputs})


def corners(start, end, arc):
    """The points of a line or an arc, without its last."""
    (clockwise, centre), start, end = arc, complex(*start), complex(*end)
    if clockwise is None:
        return [start]
    centre = complex(*centre)
    turn = np.angle((end - centre) / (start - centre)) % (2 * np.pi) - 2 * np.pi * clockwise
    return centre + (start - centre) * np.exp(1j * turn * np.arange(2000) / 2000)


class Archive:
    """In mm. ``copper`` has each layer as it is exposed: dark and clear regions in their order."""

    def __init__(self, tmp_path, design, **options):
        design.metasweep.draw(tmp_path / "board.zip", **options)
        with zipfile.ZipFile(tmp_path / "board.zip") as archive, warnings.catch_warnings(action="error"):
            self.text = {name: archive.read(name).decode() for name in archive.namelist()}
            self.notes = " ".join(self.text.pop("notes.txt").split())
            files = {name[:-4]: GerberFile.from_string(text) for name, text in self.text.items()}
        self.outline = shapely.Polygon([(side.x1, side.y1) for side in files.pop("outline").objects])
        self.copper, self.radii = {}, {}
        for name, file in files.items():
            copper, radii = shapely.Polygon(), set()
            for region in file.objects:
                assert isinstance(region, Region)
                sides = list(region.iter_segments())
                radii |= {round(math.dist(start, arc[1]), 4) for start, _, arc in sides if arc[0] is not None}
                points = np.concatenate([corners(*side) for side in sides])
                area = shapely.Polygon(np.column_stack([points.real, points.imag]))
                assert area.is_valid
                copper = copper | area if region.polarity_dark else copper - area
            self.copper[name], self.radii[name] = copper, sorted(radii)


def split_ring_area(outer, inner, split):
    def cut_out(radius):  # of a disc, by half a slot through its centre
        return split / 2 * np.sqrt(radius**2 - split**2 / 4) + radius**2 * np.arcsin(split / 2 / radius)

    return np.pi * (outer**2 - inner**2) - cut_out(outer) + cut_out(inner)


@pytest.mark.parametrize("etch", [0, 0.025, -0.04, 0.14])
def test_round_rings_have_their_size_area_and_true_arcs(tmp_path, etch):
    board = Archive(tmp_path, rings(), cells=(3, 2), etch=f"{etch} mm", margin="2 mm")
    assert list(board.text) == ["front.gbr", "back.gbr", "outline.gbr"]
    assert board.outline.equals(shapely.box(0, 0, 31, 18))
    for name, side in (("front", 1), ("back", -1)):
        copper = board.copper[name]
        assert board.radii[name] == pytest.approx([2.5 - etch, 3 + etch], abs=2e-5)
        assert copper.area == pytest.approx(
            6 * split_ring_area(3 + etch, 2.5 - etch, 0.3 - 2 * etch), rel=1e-5
        )
        assert copper.bounds[::2] == pytest.approx((3.5 - etch, 27.5 + etch), abs=1e-5)
        assert copper.distance(shapely.Point(6.5, 5.5 + 2.75 * side)) == pytest.approx(0.15 - etch, abs=1e-5)
    assert "Smallest strip: 0.5 mm" in board.notes and "Smallest gap: 0.3 mm" in board.notes
    assert (f"{0.3 - 2 * etch:.3g} mm in the files" in board.notes) == bool(etch)


def test_the_files_say_what_they_are_and_the_notes_what_to_order(tmp_path):
    foil = {"conductivity": "58 MS/m", "metal_thickness": "35 um", "substrate_loss_tangent": 0.0027}
    design = rings(ring="single", setting="guide", capacitance="1.5 pF", **foil)
    board = Archive(tmp_path, design, cells=2, margin=("5 mm", 0))
    for name, function in (("front", "Copper,L1,Top"), ("back", "Copper,L2,Bot"), ("outline", "Profile,NP")):
        assert f"TF.FileFunction,{function}*" in board.text[f"{name}.gbr"]
    assert board.copper["back"].is_empty and board.outline.bounds == (0, 0, 28, 7)
    for words in (
        "28 x 7 mm",
        "NO SOLDER MASK",
        "front.gbr: copper, metal_thickness 35 um",
        "laminate: 0.8 mm without the copper, relative permittivity 3.5, loss tangent 0.0027",
        "back.gbr: no copper",
        "ring_size = 6 mm",
    ):
        assert words in board.notes
    places = np.array(
        re.findall(r"capacitance 1.5 pF, from \((.*?), (.*?)\) to \((.*?), (.*?)\)", board.notes), float
    )
    np.testing.assert_allclose(np.sort(places[:, ::2]), [[9.35, 9.65], [18.35, 18.65]])
    assert shapely.dwithin(board.copper["front"].boundary, shapely.points(places.reshape(-1, 2)), 1e-3).all()


@pytest.mark.parametrize("etch", [0.03, -0.03])
def test_square_rings_stay_sharp_and_wires_still_reach_the_walls(tmp_path, etch):
    board = Archive(
        tmp_path, rings(shape="square", wire_width="0.4 mm", setting="guide"), cells=2, etch=etch / 1e3
    )
    ring = (6 + 2 * etch) ** 2 - (5 - 2 * etch) ** 2 - (0.3 - 2 * etch) * (0.5 + 2 * etch)
    assert board.copper["front"].area == pytest.approx(2 * ring, rel=1e-5)
    assert board.copper["back"].area == pytest.approx(2 * ring + 2 * 7 * (0.4 + 2 * etch), rel=1e-5)
    assert board.copper["back"].bounds == pytest.approx((0, 0, 18, 7), abs=1e-6)
    assert "Smallest strip: 0.4 mm" in board.notes and "Do not pull it back" in board.notes


def test_boards_that_stand_across_a_guide_are_ordered_as_copies_of_one(tmp_path):
    board = Archive(tmp_path, rings(setting="axial_guide"), cells=5)
    assert board.outline.bounds == (0, 0, 9, 7) and "Make 5 of it" in board.notes


def test_dxf_has_the_same_allowances_outlines_of_no_width_and_a_file_for_one_layer(tmp_path):
    rings().metasweep.draw(tmp_path / "a.dxf", etch="25 um", margin="1 mm", layer="back")
    document = ezdxf.readfile(tmp_path / "a.dxf")
    (ring,) = document.modelspace()
    assert (ring.dxf.layer, ring.dxf.lineweight, document.layers.get("BACK").dxf.lineweight) == ("BACK", 0, 0)
    arcs = [part.dxf for part in ring.virtual_entities() if part.dxftype() == "ARC"]
    np.testing.assert_allclose(sorted(arc.radius for arc in arcs), [2.475] * 2 + [3.025] * 2)
    np.testing.assert_allclose([complex(arc.center.x, arc.center.y) for arc in arcs], 5.5 + 4.5j)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("-o b.zip --etch 0.15mm", "closes a gap of 0.3 mm"),
        ("-o b.dxf --etch 0.2mm", "closes a gap of 0.3 mm"),
        ("-o b.zip --etch -0.25mm", "removes a strip of 0.5 mm"),
        ("-o b.zip --etch 25", "bare number is in metres"),
        ("-o b.zip --etch 1GHz", "etch:"),
        ("-o b.zip --margin -1mm", "zero or more"),
        ("-o b.zip --margin 1mm,2mm,3mm", "one for x and one for y"),
        ("-o b.png --margin 1mm", "is for a .zip"),
        ("-o b.zip --layer front", "is for a DXF"),
        ("-o b.dxf --layer top", "layer:"),
    ],
)
def test_a_wrong_allowance_is_refused_and_nothing_is_written(tmp_path, monkeypatch, capsys, options, words):
    monkeypatch.chdir(tmp_path)
    lines = [f"{name} = {value!r}" for name, value in RINGS.items()]
    (tmp_path / "s.toml").write_text("\n".join(["model = 'printed.passband'", "[inputs]", *lines]))
    assert main(["draw", "s.toml", *options.split()]) == 2 and words in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["s.toml"]


def test_the_gap_between_neighbours_counts_only_on_a_board_that_has_them(tmp_path):
    design = rings(c="6.1 mm")
    assert "Smallest gap: 0.3 mm" in Archive(tmp_path, design, etch="0.04 mm").notes
    with pytest.raises(ms.InputError, match=r"closes a gap of 0\.1 mm"):
        design.metasweep.draw(tmp_path / "b.zip", cells=30, etch="0.06 mm")


def test_a_spec_with_tolerances_is_drawn_without_them(tmp_path):
    inputs = RINGS | {"error": {"mean": 0, "std": "50 um"}, "ring_size": {"expr": "6 mm + error"}}
    board = Archive(tmp_path, unsolved({"model": "printed.passband", "inputs": inputs, "sample": {"num": 8}}))
    assert board.radii["front"] == [2.5, 3] and "pull it back" not in board.notes


def test_pins_have_no_gerber_files(tmp_path):
    inputs = {"a": "2 mm", "thickness": "5 mm", "wire_radius": "0.3 mm"}
    with pytest.raises(ms.InputError, match=r"not etched\. Write a \.dxf"):
        unsolved({"model": "slab.cutoff", "inputs": inputs}).metasweep.draw(tmp_path / "b.zip")


def lens(radius, other, distance):
    """The area that two discs share."""
    angles = [
        np.arccos((distance**2 + one**2 - two**2) / (2 * distance * one))
        for one, two in ((radius, other), (other, radius))
    ]
    return sum(
        one**2 * (angle - np.sin(2 * angle) / 2) for one, angle in zip((radius, other), angles, strict=True)
    )


@pytest.mark.parametrize("etch", [0, 0.05, -0.05])
def test_a_pattern_is_merged_and_cut_and_keeps_its_arcs(tmp_path, etch):
    discs = [{"shape": "circle", "radius": "2 mm", "center": [x, "0.3 mm"]} for x in ("-1.5 mm", "1.5 mm")]
    hole = {"shape": "circle", "radius": "0.5 mm", "center": ["2 mm", "0.3 mm"], "cut": True}
    board = Archive(tmp_path, pattern(*discs, hole, below=[{"ground": True}]), cells=(2, 2), etch=etch / 1e3)
    outer, inner = 2 + etch, 0.5 - etch
    area = 2 * np.pi * outer**2 - lens(outer, outer, 3) - np.pi * inner**2
    assert board.copper["front"].area == pytest.approx(4 * area, rel=1e-5)
    assert board.radii["front"] == pytest.approx([inner, outer], abs=2e-5)
    assert board.copper["back"].area == pytest.approx(400) and "Smallest strip: 1 mm" in board.notes


def test_a_slot_leaves_its_island_and_a_grid_is_cut_at_the_edge(tmp_path):
    slot = {"shape": "ring", "radius": "4 mm", "width": "0.4 mm", "cut": True}
    below = [
        {"shapes": [{"shape": "grid", "width": "1 mm"}]},
        {"thickness": "1 mm", "eps": 2},
        {"ground": True},
    ]
    board = Archive(tmp_path, pattern(slot, fill=True, below=below), cells=(3, 2), etch="0.05 mm")
    assert list(board.copper) == ["front", "inner1", "back"] and "Copper,L2,Inr" in board.text["inner1.gbr"]
    inner, outer = board.radii["front"]
    assert outer - inner == pytest.approx(0.3, abs=2e-5) and len(board.copper["front"].geoms) == 7
    assert board.copper["front"].area == pytest.approx(600 - 6 * np.pi * (outer**2 - inner**2), rel=1e-5)
    assert board.copper["inner1"].area == pytest.approx(6 * (100 - 8.9**2), rel=1e-5)
    assert "Smallest gap: 0.4 mm" in board.notes


def test_a_neck_is_the_smallest_strip_and_the_tip_of_a_wedge_is_not(tmp_path):
    def polygon(*points):
        return pattern({"shape": "polygon", "points": (np.array(points) / 1e3).tolist()})

    bow_tie = polygon((-3, -3), (0, -0.1), (3, -3), (3, 3), (0, 0.1), (-3, 3))
    assert "Smallest strip: 0.2 mm" in Archive(tmp_path, bow_tie).notes
    assert "Smallest strip: 0.4 mm" in Archive(tmp_path, polygon((0, 0), (4, 0), (4, 0.8))).notes


def test_a_gap_between_two_tips_is_found(tmp_path):
    diamond = {"shape": "rectangle", "size": f"{9.8 / np.sqrt(2)} mm", "rotate": "45 deg"}
    assert "Smallest gap: 0.2 mm" in Archive(tmp_path, pattern(diamond), cells=2).notes
    with pytest.raises(ms.InputError, match="closes a gap, at a tip"):
        pattern(diamond).metasweep.draw(tmp_path / "b.zip", cells=2, etch="0.08 mm")


@pytest.mark.parametrize("seed", range(8))
def test_random_shapes_come_out_as_shapely_makes_them(tmp_path, seed):
    random, shapes, expected = np.random.default_rng(seed), [], shapely.Polygon()
    for number in range(5):
        (x, y), size, cut = random.uniform(-5, 5, 2), random.uniform(0.5, 2.5), number in (2, 4)
        placing = {"center": [x / 1e3, y / 1e3], "cut": cut}
        if random.random() < 0.7:
            shapes.append({"shape": "circle", "radius": size / 1e3, **placing})
            one = shapely.Point(x, y).buffer(size, quad_segs=1000)
        else:
            shapes.append({"shape": "rectangle", "size": 2 * size / 1e3, "rotate": 0.4, **placing})
            one = shapely.affinity.rotate(
                shapely.box(x - size, y - size, x + size, y + size), 0.4, use_radians=True
            )
        copies = shapely.union_all(
            [shapely.affinity.translate(one, m, n) for m in (-5, 5, 15) for n in (-5, 5, 15)]
        )
        expected = expected - copies if cut else expected | copies
    board = Archive(tmp_path, pattern(*shapes))
    assert (board.copper["front"] ^ (expected & board.outline)).area < 1e-3
