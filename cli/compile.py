"""The command that compiles kernels ahead of their first use."""

import time
from typing import Annotated

import typer

from ..sweeps.errors import RunError
from .printing import note


def compile(
    models: Annotated[
        list[str] | None,
        typer.Argument(metavar="[MODEL]...", help="Models, or families such as printed. Without any, all."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Processes at once. The default is one a core.")
    ] = None,
) -> None:
    """Compile kernels now, several families side by side, so that no later run waits for them."""
    from rich import progress
    from rich.console import Console

    from ..workflows.precompile import News, by_family, compile_families, writable_cache

    families, folder = by_family(models or []), writable_cache()
    console = Console(stderr=True, markup=False, highlight=False)
    columns = (
        progress.SpinnerColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}"),
    )
    rows = progress.Progress(*columns, console=console, transient=True, disable=not console.is_interactive)
    row_of, started, compiled, failed = {}, {}, dict.fromkeys(families, 0), []

    def show(news: News) -> None:
        family = news.family
        if news.kind == "started":
            row_of[family], started[family] = rows.add_task(family), time.monotonic()
        elif news.kind == "compiling":
            compiled[family] += 1
            rows.update(row_of[family], description=f"{family}: compiling {news.text}")
        else:
            rows.remove_task(row_of[family])
            if news.kind == "failed":
                failed.append(family)
                note(f"{family}: failed.\n{news.text}")
            elif count := compiled[family]:
                seconds = time.monotonic() - started[family]
                note(f"{family}: compiled {count} kernel{'s' * (count > 1)} in {seconds:.0f} s")
            else:
                note(f"{family}: nothing to compile")

    with rows:
        compile_families(families, workers, show)
    if failed:
        raise RunError(f"could not compile {', '.join(failed)}.")
    print(f"The kernels are in {folder}")


COMMANDS = (compile,)
