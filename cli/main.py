"""The entry point: the list of commands, and errors as one message and an exit status.

A command imports what it needs when it runs, so that ``--help`` answers at once.
"""

import errno
import os
import signal
import stat
import sys
from typing import Annotated

import typer

from ..sweeps.errors import DamageError, InputError, RunError
from . import (
    compile,
    demo,
    designs,
    models,
    optimize,
    papers,
    pictures,
    queries,
    queue,
    stores,
    sweeps,
    touchstone,
)
from .command_groups import CommandsByJob

app = typer.Typer(
    help="Sweep metamaterial designs: homogenization, passbands and backward waves.",
    epilog="`metasweep COMMAND --help` tells more. Exit status: 0 done, 1 incomplete or failed, 2 bad input.",
    cls=CommandsByJob,
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

for module in (
    demo,
    models,
    compile,
    sweeps,
    queue,
    stores,
    queries,
    optimize,
    designs,
    pictures,
    touchstone,
    papers,
):
    for command in module.COMMANDS:
        app.command()(command)


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"metasweep {version('metasweep')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    pass


def _is_closed_pipe(error: Exception) -> bool:
    """Windows gives EINVAL for that, without the name of a file."""
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        return error.filename is None and stat.S_ISFIFO(os.fstat(sys.stdout.fileno()).st_mode)
    return isinstance(error, BrokenPipeError)


def main(arguments: list[str] | None = None, program: typer.Typer = app) -> int:
    """Run a command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):  # a micro sign must not end a run in an ASCII locale
        getattr(stream, "reconfigure", lambda errors: None)(errors="backslashreplace")
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)  # end as tidily as on Ctrl-C
    try:
        program(arguments, prog_name="metasweep")
    except SystemExit as stop:
        if stop.code == 130:
            typed = sys.argv if arguments is None else arguments
            again = "run the same command again" + (" without --overwrite" if "--overwrite" in typed else "")
            print(f"Interrupted. Finished work is kept; {again} to go on.", file=sys.stderr)
        return 1 if stop.code == 130 else int(stop.code or 0)
    except MemoryError:
        print("Error: out of memory. In a run, try fewer --workers; finished work is kept.", file=sys.stderr)
        return 1
    except (InputError, RunError, DamageError, OSError) as error:
        if _is_closed_pipe(error):  # the reader, such as `head`, has all that it wants
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        print(f"Error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    finally:
        signal.signal(signal.SIGTERM, before)
    return 0
