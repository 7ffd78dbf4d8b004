"""Write models.md and revisions.md from the records: python docs/make_models.py"""

import posixpath
from pathlib import Path

import metasweep as ms
from metasweep.sweeps.spec.model_help import sections
from metasweep.sweeps.spec.model_list import by_purpose

PAGES = {
    "scatterer": "scatterers",
    "chain": "chains-and-grids",
    "grid": "chains-and-grids",
    "lattice": "lattices",
    "waveguide": "waveguides",
    "wires": "wire-media",
    "wire_srr": "wires-and-rings",
    "slab": "slab",
    "pins": "pins",
    "printed": "printed",
    "pattern": "../theory/pattern",
}
#: Dipole models of these kinds have a page of their own, whatever their family.
KINDS = {"propagation": "loss", "transmission": "finite-samples"}
Row = tuple[str, str, str]


def cells(row: Row) -> str:
    name, unit, text = row
    return f"| `{name}` | {unit} | {text.replace(' | ', ', ').replace('|', '&#124;')} |"


def physics_page(name: str) -> str:
    family, _, kind = name.partition(".")
    if family == "printed":
        stem = "printed" if kind in ("passband", "bands") else "printed-medium"
    else:
        stem = PAGES[family] if family == "pattern" else KINDS.get(kind, PAGES[family])
    return posixpath.normpath(f"physics/{stem}.md")


def link(name: str, page: str = "") -> str:
    return f"[`{name}`]({page}#{name.replace('.', '')})"


def table(heading: str, rows: list[Row]) -> list[str]:
    return [f"| {heading} | Unit | Meaning |", "|---|---|---|", *map(cells, rows), ""]


def limit_rows(models: dict[str, ms.Model]) -> list[str]:
    """Each limit once, with the models that have it. A whole family is named by its first word."""
    owners: dict[Row, list[str]] = {}
    for name, model in models.items():
        for row in sections(model)["Limits"]:
            owners.setdefault(row, []).append(name)
    families = {word: [name for name in models if name.partition(".")[0] == word] for word in PAGES}
    lines = ["| Limit | Status | Meaning | Models |", "|---|---|---|---|"]
    for row, names in owners.items():
        whole = [
            word for word, members in families.items() if len(members) > 1 and set(members) <= set(names)
        ]
        shown = dict.fromkeys(
            f"{word}.*" if (word := name.partition(".")[0]) in whole else name for name in names
        )
        everywhere = all(name in names for name, model in models.items() if model.input("scatterer"))
        who = "all with a scatterer" if everywhere else ", ".join(f"`{name}`" for name in shown)
        lines.append(f"{cells(row)} {who} |")
    return lines


def page() -> str:
    groups = by_purpose()
    models = {model.name: model for group in groups.values() for model in group}
    shared = sections(models["scatterer"])["Inputs"]
    lines = [
        "# Model reference",
        "",
        "<!-- Written by docs/make_models.py from the records. -->",
        "Every model's inputs and outputs. [Which model](choosing.md) leads from a question to one.",
        "`metasweep models NAME` prints one model with its [limits](#limits).",
        "`metasweep init NAME` prints a spec to start from.",
        "",
    ]
    for heading, group in groups.items():
        lines += [f"**{heading}**", "", "| Model | Gives |", "|---|---|"]
        lines += [f"| {link(model.name)} | {model.summary} |" for model in group] + [""]
    for name, model in models.items():
        lines += [f"## {name}", "", f"{model.summary}. [Equations]({physics_page(name)}).", ""]
        rows = sections(model)
        if name != "scatterer" and model.input("scatterer") is not None:
            lacking = [f"`{row[0]}`" for row in shared if model.input(row[0]) is None]
            but = f", but for {', '.join(lacking)}" * bool(lacking)
            lines += [f"It also has the inputs of [`scatterer`](#scatterer){but}.", ""]
            rows["Inputs"] = [row for row in rows["Inputs"] if row not in shared]
        lines += table("Input", rows["Inputs"]) + table("Output", rows["Outputs"])
    return "\n".join(
        [
            *lines,
            "## Limits",
            "",
            "A point that meets one has that `status`, and its name as `reason`.",
            "",
            *limit_rows(models),
            "",
        ]
    )


def revisions() -> str:
    """Each correction once, with the models that it changed."""
    changed: dict[tuple[int, str], list[str]] = {}
    for name, model in ms.models().items():
        for correction in model.corrections.items():
            changed.setdefault(correction, []).append(link(name, "models.md"))
    lines = [
        "# Revisions of the models",
        "",
        "<!-- Written by docs/make_models.py from the records. -->",
        "Look here to learn whether an old store's results still hold. A store names its model's revision in",
        "`ds.attrs['model_revision']`. If a higher one is listed below, some values or statuses have",
        "changed since: [run the sweep again](running.md#after-an-upgrade).",
        "A model that is not listed is at revision 1.",
        "",
        "| Models | Revision | What it corrected |",
        "|---|---|---|",
        *(f"| {', '.join(names)} | {number} | {text} |" for (number, text), names in changed.items()),
        "",
    ]
    return "\n".join(lines)


if __name__ == "__main__":
    Path(__file__).with_name("models.md").write_text(page(), encoding="utf-8")
    Path(__file__).with_name("revisions.md").write_text(revisions(), encoding="utf-8")
