"""Draw each named shape of a pattern with its mesh: python docs/make_shapes.py"""

import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

from metasweep.physics.pattern.design import read_design
from metasweep.physics.pattern.meshing import mesh_design
from metasweep.physics.pattern.rule import Rule
from metasweep.sweeps.spec.load import load_spec
from metasweep.workflows.plots.drawing import LOOKS

ROOT = Path(__file__).parents[1]
CELL, FREQUENCY = 0.01, 1e10


def main(path: Path) -> None:
    sys.path.append(str(ROOT / "tests" / "support"))
    named = runpy.run_path(str(ROOT / "tests" / "support" / "pattern_designs.py"))["NAMED"]
    figure, axes = plt.subplots(2, 7, figsize=(11, 3.6), layout="constrained")
    for ax in axes.flat:
        ax.set_axis_off()
    for ax, (name, keys) in zip(axes.flat, named.items(), strict=False):
        inputs = {"a": CELL, "frequency": FREQUENCY, "stack": [{"shapes": [{"shape": name, **keys}]}]}
        space = load_spec({"model": "pattern.transmission", "inputs": inputs}).space
        values = {key: value.item() for key, value in space.kernel_inputs(space.values()).items()}
        design = read_design(values["stack"], CELL, CELL, values["lattice_angle"], 1.0, 1.0)
        (sheet,) = mesh_design(design, Rule(), FREQUENCY)
        ax.add_patch(plt.Rectangle((-0.5, -0.5), 1, 1, linewidth=0.6, **LOOKS["cell"]))
        for triangle in sheet.basis.triangles:
            ax.add_patch(plt.Polygon(triangle, **LOOKS["mesh"] | {"facecolor": LOOKS["metal"]["facecolor"]}))
        ax.set(xlim=(-0.52, 0.52), ylim=(-0.52, 0.52), aspect=1)
        ax.set_title(name, fontsize=10, family="monospace")
    figure.savefig(path, dpi=130)
    Image.open(path).convert("RGB").quantize(64).save(path, optimize=True)


if __name__ == "__main__":
    main(ROOT / "docs" / "images" / "pattern-shapes.png")
