"""A first sweep, from the packaged spec to its maps and its report."""

from importlib.resources import as_file, files
from pathlib import Path
from typing import NamedTuple

from ..sweeps.errors import InputError
from ..sweeps.run.run import run
from .plots import style
from .plots.composition import compose
from .plots.figure import draw
from .regions.regions import region
from .report.findings import Finding, region_finding
from .report.page import write_report

_MAPS = {"backward": "Where a loaded guide carries a backward wave", "passband": "Width of the passband"}


class Demo(NamedTuple):
    """What was found, and what each file holds."""

    findings: list[Finding]
    files: dict[Path, str]


def run_demo(folder: Path) -> Demo:
    """Run the sweep into the folder, or resume it there, and draw it."""
    if any(path.exists() and not path.is_dir() for path in (folder, *folder.parents)):
        raise InputError(f"{folder}: a file is in the way. Choose another folder with --out.")
    folder.mkdir(parents=True, exist_ok=True)
    store, copy = folder / "demo.zarr", folder / "demo.toml"
    with as_file(files(__package__) / "demo.toml") as spec:
        try:
            ds = run(spec, store)
        except InputError as error:
            raise InputError(
                f"{store} holds something other than this demo. Choose another folder with --out."
            ) from error
        if not copy.exists():  # a user may have edited it
            copy.write_bytes(spec.read_bytes())
    ds, written = ds.compute(), {}
    for name, title in _MAPS.items():
        style.save(draw(compose(ds, name), title=title).flat[0].figure, folder / f"{name}.png")
        written[folder / f"{name}.png"] = title[0].lower() + title[1:]
    written[write_report(ds, folder / "report.html")] = (
        "the same to explore in a browser, with the best designs"
    )
    written |= {
        store: "every result, for `metasweep query` and `metasweep map`",
        copy: "the spec, to start from",
    }
    return Demo([region_finding(region(ds, name)) for name in _MAPS], written)
