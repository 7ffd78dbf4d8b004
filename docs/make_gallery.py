"""Write gallery.md and its pictures from the records: python docs/make_gallery.py [NAME ...]"""

import contextlib
import io
import shlex
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from PIL import Image

import metasweep as ms
from metasweep.cli.main import main as metasweep
from metasweep.sweeps.spec.model_help import toml_value

DPI = 110  # with a palette, this keeps each picture under 60 kB


class Entry(NamedTuple):
    """A picture. ``changes`` are inputs to set in the model's spec, and ``options`` are those of `map`."""

    name: str
    model: str
    caption: str
    changes: Mapping[str, Any] = {}
    options: str = ""


def span(start: str, stop: str, num: int) -> dict[str, Any]:
    return {"start": start, "stop": stop, "num": num}


COPPER = {"conductivity": "5.8e7 S/m", "metal_thickness": "35 um"}
FEW_RINGS = {"ring_size": span("3 mm", "7.4 mm", 12), "strip_width": span("0.2 mm", "1.1 mm", 7)}
#: Further pictures, each of which follows its model's own.
VARIANTS = [
    Entry(
        "wire_srr-loss",
        "wire_srr.passband",
        "With copper rings, only a part of the backward band is usable",
        COPPER,
    ),
    Entry(
        "wire_srr-eps-mu",
        "wire_srr.propagation",
        "Permittivity and permeability are both negative in the backward band",
        options="--y eps,mu --at frequency=6.06GHz:",
    ),
    Entry(
        "printed-lattice",
        "printed.passband",
        "A lattice without a wire has a stop band",
        FEW_RINGS | {"setting": "lattice"},
    ),
]
#: The period over which a model's wavenumbers are shown.
PERIODS = {"chain.dispersion": "a", "lattice.bands": "b", "waveguide.bands": "c", "printed.bands": "c"}


def entries() -> list[Entry]:
    found = []
    for name, model in ms.models().items():
        options = f"--period {PERIODS[name]}" if name in PERIODS else ""
        found += [Entry(name.replace(".", "-"), name, model.summary, options=options)]
        found += [variant for variant in VARIANTS if variant.model == name]
    return found


def commands(entry: Entry) -> list[str]:
    return [
        f"metasweep init {entry.model} > {entry.name}.toml",
        f"metasweep run {entry.name}.toml --out {entry.name}.zarr",
        f"metasweep map {entry.name}.zarr {entry.options} -o {entry.name}.png".replace("  ", " "),
    ]


def settings(entry: Entry) -> list[str]:
    return [f"{key} = {toml_value(value)}" for key, value in entry.changes.items()]


def page() -> str:
    lines = [
        "# Gallery",
        "",
        "<!-- Written by docs/make_gallery.py from the records. -->",
        "What each model's `init` spec gives. [Maps](maps.md) tells how to read and change the pictures.",
        "",
    ]
    model = ""
    for entry in entries():
        lines += [f"## {entry.model}", ""] if entry.model != model else []
        model, (init, *others) = entry.model, commands(entry)
        edits = ["# In the spec, set:", *(f"#   {line}" for line in settings(entry))] if entry.changes else []
        lines += [f"{entry.caption}.", "", f"![{entry.caption}](images/gallery/{entry.name}.png)", ""]
        lines += ["```shell", init, *edits, *others, "```", ""]
    return "\n".join(lines)


def run(command: str) -> str:
    """What the command prints."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        if metasweep(shlex.split(command.partition(" > ")[0])[1:]):
            raise RuntimeError(f"this failed: {command}")
    return printed.getvalue()


def draw(entry: Entry, folder: Path) -> None:
    init, sweep, plot = commands(entry)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        kept = [line for line in run(init).splitlines() if line.partition(" = ")[0] not in entry.changes]
        Path(f"{entry.name}.toml").write_text("\n".join(kept + settings(entry)), "utf-8")
        run(f"{sweep} --quiet")
        run(f"{plot} --dpi {DPI}")
        with Image.open(f"{entry.name}.png") as picture:
            small = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    small.save(folder / f"{entry.name}.png", optimize=True)


def main(docs: Path, names: Sequence[str] = ()) -> None:
    """Write the page, and the pictures whose names start with one of those, or all."""
    folder = docs.resolve() / "images" / "gallery"
    folder.mkdir(parents=True, exist_ok=True)
    for entry in entries():
        if not names or entry.name.startswith(tuple(names)):
            draw(entry, folder)
    (docs / "gallery.md").write_text(page(), "utf-8")


if __name__ == "__main__":
    main(Path(__file__).parent, sys.argv[1:])
