"""The commands by job, in the order in which `--help` lists them."""

from typing import Any

from typer.core import TyperGroup

JOBS = {
    "Start": ("demo", "models", "init"),
    "Sweep": ("plan", "run", "status"),
    "Ask a sweep": ("query", "map", "report", "reduce", "refine", "export"),
    "Design a part": ("optimize", "confirm", "draw"),
    "Measure": ("retrieve",),
    "Use a batch queue": ("profile", "submit", "cancel"),
    "Check and prepare": ("verify", "reproduce", "compile"),
}


class CommandsByJob(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """Each has the whole first sentence of its help. The names are padded so that all groups align."""
        width = max(map(len, self.commands))
        for job, names in JOBS.items():
            with formatter.section(job):
                formatter.write_dl(
                    [(name.ljust(width), self.commands[name].get_short_help_str(limit=200)) for name in names]
                )
