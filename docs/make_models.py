"""Write models.md from the records: python docs/make_models.py"""

from pathlib import Path

import metasweep as ms
from metasweep.sweeps.spec.model_help import sections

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
}
#: Models of these kinds have a page of their own, whatever their family.
KINDS = {"propagation": "loss", "transmission": "finite-samples"}
Row = tuple[str, str, str]


def table(heading: str, rows: list[Row]) -> list[str]:
    header = f"| {heading[:-1]} | {'Status' if heading == 'Limits' else 'Unit'} | Meaning |"
    body = [
        f"| `{name}` | {unit} | {text.replace(' | ', ', ').replace('|', '&#124;')} |"
        for name, unit, text in rows
    ]
    return [header, "|---|---|---|", *body, ""] if rows else []


def page() -> str:
    models = ms.models()
    shared = {
        heading: rows for heading, rows in sections(models["scatterer"]).items() if heading != "Outputs"
    }
    lines = [
        "# Model reference",
        "",
        "<!-- Written by docs/make_models.py from the records. -->",
        "`metasweep models NAME` prints the same, and `metasweep init NAME` a spec to start from.",
        "",
        "| Model | Gives |",
        "|---|---|",
        *(f"| [`{name}`](#{name.replace('.', '')}) | {model.summary} |" for name, model in models.items()),
        "",
    ]
    for name, model in models.items():
        family, _, kind = name.partition(".")
        physics = f"physics/{KINDS.get(kind) or PAGES[family]}.md"
        lines += [
            f"## {name}",
            "",
            f"{model.summary}. Revision {model.revision}; [equations]({physics}).",
            "",
        ]
        borrows = name != "scatterer" and model.input("scatterer") is not None
        if borrows:
            loss = "with" if model.input("conductivity") else "but not"
            lines += [
                f"It also has the inputs and limits of [`scatterer`](#scatterer), {loss} those of loss.",
                "",
            ]
        for heading, rows in sections(model).items():
            lines += table(heading, [row for row in rows if not (borrows and row in shared.get(heading, []))])
    return "\n".join(lines)


if __name__ == "__main__":
    Path(__file__).with_name("models.md").write_text(page(), encoding="utf-8")
