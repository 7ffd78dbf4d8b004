"""A profile: the facts of a site's batch queue, and what to ask of it."""

import datetime
import re
from importlib import resources
from typing import Annotated, Any, Literal, Self, get_args

import pydantic
from dask.utils import parse_bytes
from pydantic import AfterValidator, BeforeValidator, Field

System = Literal["slurm", "pbs", "sge", "lsf", "htcondor"]
SYSTEMS: tuple[str, ...] = get_args(System)

_UNITS: dict[str, float] = {
    "s": 1,
    "sec": 1,
    "second": 1,
    "min": 60,
    "minute": 60,
    "h": 3600,
    "hour": 3600,
    "d": 86400,
}
_UNITS = {"ms": 1e-3, "day": _UNITS["d"], **_UNITS}

#: Grid Engine's request for several cores, under whichever name a site has for it.
_SLOTS = r"(#\$\s*)?-pe\s+\S+\s+\S+"
#: HTCondor runs such a job where it was submitted. Its requirements are then those of that machine.
LOCAL_UNIVERSE = "universe = local"
_CHOICE_OF_NODE = r"(?i)(universe|requirements|rank|request_?gpus|(container|docker)_image)\s*=.*"
#: Requests that make one submission many jobs, or keep it from returning.
_UNFOLLOWABLE = {
    "slurm": r"(^|\s)(--array\b|-a|--wait(\s|$)|-W(\s|$))",
    "pbs": r"(^|\s)(-J|-t\s|-W\s*block=true)",
    "sge": r"(^|\s)(-t\s|-sync\s+y)",
    "lsf": r"(^|\s)(-J\s*\S*\[|-K(\s|$))",
    "htcondor": r"(?i)^\s*queue\b",
}


def to_seconds(value: Any) -> float:
    """A length of time that is written with a unit, or as on a clock. Anything else gives 0."""
    text = value.isoformat() if isinstance(value, datetime.time) else str(value).strip().lower()
    if clock := re.fullmatch(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)", text):
        return sum(int(n) * size for n, size in zip(clock.groups("0"), (86400, 3600, 60, 1), strict=True))
    span = re.fullmatch(r"(\d{1,9}(?:\.\d+)?)\s*(ms|[a-z]+?)s?", text)
    return float(span[1]) * _UNITS.get(span[2], 0) if span else 0.0


def _seconds(value: Any) -> int:
    if (seconds := to_seconds(value)) < 1:
        raise ValueError(f'\'{value}\' is not a length of time. Write it as "90 min", "2 h" or "02:00:00"')
    return round(seconds)


def _bytes(value: Any) -> int:
    text = str(value).strip()
    if not re.fullmatch(r"\d{1,9}(\.\d+)?\s*[MGT](i?B)?", text, re.IGNORECASE) or not parse_bytes(text):
        raise ValueError(f"'{value}' is not an amount of memory. Write it with a unit, as \"16 GB\"")
    return int(parse_bytes(text))


def _system(value: Any) -> str:
    if (name := str(value).strip().lower()) not in SYSTEMS:
        raise ValueError(f"'{value}' is not one of {', '.join(SYSTEMS)}")
    return name


def _name(value: str) -> str:
    # The queues have no common way to escape these in a directive, and none has them in its names.
    if not value.strip() or not value.isprintable() or re.search(r"""["'`$\\#]""", value):
        raise ValueError("it cannot be empty, or hold a quote, a line break, a backslash, $ or #")
    return value


def _line(value: str) -> str:
    if not value.strip() or not value.isprintable():
        raise ValueError("each must be one line of text")
    return value


def _jobs(value: Any) -> tuple[int, int]:
    is_range = isinstance(value, dict) and "max" in value and value.keys() <= {"min", "max"}
    low, high = (value.get("min", 1), value["max"]) if is_range else (value, value)
    if type(low) is not int or type(high) is not int or not 0 <= low <= high or high < 1:
        raise ValueError("it must be a count of 1 or more, or a range such as { min = 1, max = 20 }")
    return max(1, low), high


def _list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Seconds = Annotated[int, BeforeValidator(_seconds)]
Bytes = Annotated[int, BeforeValidator(_bytes)]
Name = Annotated[str, BeforeValidator(lambda v: str(v) if type(v) is int else v), AfterValidator(_name)]
Lines = Annotated[list[Annotated[str, AfterValidator(_line)]], BeforeValidator(_list)]


class Driver(pydantic.BaseModel):
    """Where the driver differs from the workers. Only ``interface`` counts outside ``submit``."""

    model_config = pydantic.ConfigDict(extra="forbid", frozen=True)

    queue: Name | None = None
    memory: Bytes = 4 * 10**9
    walltime: Seconds | None = None
    lifetime: Seconds | None = None
    interface: Name | None = None
    directives: Lines | None = None


class Profile(pydantic.BaseModel):
    """What one worker job asks for, and how many there are. Times are in seconds, and memory in bytes."""

    model_config = pydantic.ConfigDict(extra="forbid", frozen=True)

    system: Annotated[System, BeforeValidator(_system)]
    queue: Name | None = None
    account: Name | None = None
    cores: Annotated[int, BeforeValidator(lambda v: None if isinstance(v, bool) else v), Field(ge=1)]
    memory: Bytes
    walltime: Seconds
    lifetime: Seconds | None = None
    jobs: Annotated[tuple[int, int], BeforeValidator(_jobs)] = (1, 1)
    max_wait: Seconds = 86400
    interface: Name | None = None
    setup: Annotated[list[str], BeforeValidator(_list)] = []
    python: str | None = None
    folder: str | None = None
    directives: Lines = []
    omit: Lines = []
    driver: Driver = Driver()

    def of_driver(self) -> Self:
        """The same for the driver's job."""
        own = {key: value for key, value in self.driver if value is not None}
        directives = [line for line in self.directives if not self._is_for_workers_only(line.strip())]
        return self.model_copy(update={"cores": 1, "lifetime": None, "directives": directives, **own})

    def _is_for_workers_only(self, directive: str) -> bool:
        if self.system == "htcondor" and not any(part in LOCAL_UNIVERSE for part in self.omit):
            return bool(re.fullmatch(_CHOICE_OF_NODE, directive))
        return bool(re.fullmatch(_SLOTS, directive))

    @property
    def last_moment(self) -> int:
        """The walltime less a margin for ending tidily: a tenth of it, from 20 s to 15 min."""
        return self.walltime - min(max(20, self.walltime // 10), 900, self.walltime // 2)

    @property
    def retires_after(self) -> int:
        """When a job stops taking work."""
        return self.lifetime or self.last_moment

    def conflict(self) -> str | None:
        """What is wrong between its keys, if anything."""
        for place, job in (("", self), ("[driver] ", self.of_driver())):
            if job.retires_after >= job.walltime:
                return f"{place}lifetime: it must be shorter than the walltime."
            if job.system == "htcondor" and job.queue:
                return f"{place}queue: HTCondor has no queues. Remove it, or add requirements to directives."
            for line in job.directives:
                if re.search(_UNFOLLOWABLE[job.system], line):
                    return (
                        f"{place}directives: '{line}' asks for an array of jobs, or waits for a job's end. "
                        "Remove it; `jobs` sets how many there are."
                    )
        return None


def example(system: str) -> str:
    """The commented profile that ships for a system."""
    return resources.files(__package__).joinpath(f"{system}.toml").read_text(encoding="utf-8")
