"""Write api.md from the docstrings and the commands' help: python docs/make_api.py"""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer.main

import metasweep as ms
from metasweep.cli.main import app
from metasweep.workflows.accessor import Accessor

SECTION = re.compile(r"^(Args|Attributes|Returns|Raises|Warns):\n((?:    .*\n?)+)", re.M)


def markdown(docstring: str) -> str:
    """Each section's entries as a list."""

    def section(found: re.Match[str]) -> str:
        body = re.sub(r"\n {8,}", " ", found[2]).strip()
        if found[1] == "Returns":
            return f"**Returns** {body[0].lower()}{' '.join(body[1:].split(' ')).replace('    ', '')}\n"
        entries = (line.strip().partition(": ") for line in body.splitlines())
        lines = (
            f"- {', '.join(f'`{name}`' for name in names.split(', '))}: {text}" for names, _, text in entries
        )
        return f"**{found[1].replace('Args', 'Arguments')}**\n\n" + "\n".join(lines) + "\n"

    return SECTION.sub(section, docstring + "\n").replace("``", "`").strip()


def entry(name: str, item: Any, skip: int = 0) -> Iterator[str]:
    yield from (f"### {name}", "")
    if inspect.isfunction(item) or (hasattr(item, "__dataclass_fields__") and item is not ms.Model):
        parameters = [p.replace(annotation=p.empty) for p in inspect.signature(item).parameters.values()]
        yield from ("```text", f"{name}{inspect.Signature(parameters[skip:])}", "```", "")
    yield from (markdown(inspect.getdoc(item) or ""), "")


def commands() -> Iterator[str]:
    for name, command in typer.main.get_command(app).commands.items():
        arguments = [
            item.metavar or item.name.upper() for item in command.params if item.param_type_name == "argument"
        ]
        yield from (f"### {' '.join(['metasweep', name, *arguments])}".replace("[", "").replace("]", ""), "")
        yield from (inspect.cleandoc(command.help), "")
        options = [item for item in command.params if item.param_type_name == "option" and not item.hidden]
        for item in options:
            yield f"- `{' '.join([', '.join(item.opts), *filter(None, [item.metavar])])}`: {item.help}"
        yield from [""] * bool(options)


def page() -> str:
    public = {name: getattr(ms, name) for name in ms.__all__ if not name.startswith("_")}
    methods = {name: item for name, item in vars(Accessor).items() if not name.startswith("_")}
    parts = {
        "Functions": (
            line
            for name, item in public.items()
            if inspect.isfunction(item)
            for line in entry(f"ms.{name}", item)
        ),
        "Methods of a dataset": (
            line for name in sorted(methods) for line in entry(f"ds.metasweep.{name}", methods[name], 1)
        ),
        "Classes": (
            line
            for name, item in public.items()
            if inspect.isclass(item)
            for line in entry(f"ms.{name}", item)
        ),
        "Commands": commands(),
    }
    lines = ["# API reference", "", "<!-- Written by docs/make_api.py from the docstrings. -->"]
    lines += [
        "After `import metasweep as ms`. A dataset has `ds.metasweep` once any function here has given one.",
        "",
    ]
    return "\n".join(
        [*lines, *(line for heading, body in parts.items() for line in (f"## {heading}", "", *body))]
    )


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), encoding="utf-8")
