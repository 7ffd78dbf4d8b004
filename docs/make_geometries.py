"""Draw the pictures of geometries.md: python docs/make_geometries.py [FOLDER]"""

import io
import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

import metasweep as ms

CELL = {"a": "8 mm", "b": "8 mm", "c": "8 mm"}
BOARD = CELL | {
    "substrate_eps": 3.55,
    "substrate_thickness": "0.8 mm",
    "ring_size": "6 mm",
    "strip_width": "0.5 mm",
}
RINGS = CELL | {"ring_radius": "1.5 mm", "strip_width": "0.5 mm", "ring_gap": "0.3 mm"}
WIRE = {"scatterer": "loaded_wire", "half_length": "2.5 mm", "wire_radius": "0.05 mm", "inductance": "50 nH"}
DESIGNS = {
    "printed-guide": ("printed.passband", BOARD | {"setting": "guide", "ring": "bc_srr"}),
    "printed-lattice": (
        "printed.passband",
        BOARD
        | {
            "setting": "lattice",
            "ring": "srr",
            "shape": "square",
            "ring_gap": "0.3 mm",
            "wire_width": "0.3 mm",
        },
    ),
    "printed-axial": (
        "printed.passband",
        BOARD
        | {
            "setting": "axial_guide",
            "ring": "single",
            "a": "4 mm",
            "split_axis": "z",
            "split_width": "1 mm",
            "capacitance": "0.2 pF",
        },
    ),
    "srr": ("lattice.passband", RINGS | {"scatterer": "srr"}),
    "bc-srr": (
        "waveguide.passband",
        RINGS
        | {
            "scatterer": "bc_srr",
            "loading": "magnetic_transverse",
            "ring_radius": "2.5 mm",
            "ring_gap": "0.8 mm",
            "substrate_eps": 2.2,
        },
    ),
    "loaded-wire": ("waveguide.passband", CELL | WIRE | {"loading": "electric_transverse"}),
    "wires-and-rings": ("wire_srr.passband", RINGS | {"scatterer": "srr", "wire_radius": "0.2 mm"}),
    "wires": (
        "wires.bands",
        {"a": "10 mm", "wire_radius": "0.5 mm", "patch_gap": "2 mm", "patch_spacing": "10 mm"},
    ),
    "slab": ("slab.cutoff", {"a": "2 mm", "thickness": "6 mm", "wire_radius": "0.1 mm", "theta": "30 deg"}),
    "pins": ("pins.stopband", {"a": "2 mm", "thickness": "5 mm", "pin_width": "1 mm", "cover_gap": "0.5 mm"}),
}


def main(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for name, (model, inputs) in DESIGNS.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ms.PointWarning)  # parts are large, so as to be seen
            figure = ms.evaluate(model, **inputs).metasweep.draw()
        figure.savefig(picture := io.BytesIO(), dpi=110)
        plt.close(figure)
        Image.open(picture).convert("RGB").quantize(128).save(folder / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "images" / "geometries")
