"""The program of a submitted job. What it prints is the log that ``status`` shows."""

import socket
import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from .main import main
from .sweeps import report_outcome

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)


@app.command()
def driver(
    frozen_run: Path, until: Annotated[float, typer.Option(help="When to hand over, as a Unix time.")]
) -> None:
    """Run a frozen sweep."""
    from ..sweeps.run.driver_job import drive
    from ..sweeps.run.submit import SubmittedRun

    print(f"The driver started on {socket.gethostname()} at {time.strftime('%Y-%m-%d %H:%M:%S')}.")
    ending = drive(SubmittedRun.load(frozen_run), until)
    if isinstance(ending, dict):
        print(f"This job's time is up. Job {ending['id']} goes on, with the log {ending['log']}")
    else:
        report_outcome(ending)


if __name__ == "__main__":
    sys.exit(main(program=app))
