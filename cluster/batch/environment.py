"""How a job gets its submitter's environment, without the queue seeing it.

A queue keeps the variables that it is given in the job's record, and Grid Engine, OpenPBS and HTCondor show
that to every user. So the variables go into a private file, which the job's script reads. The command that
submits the job gets only those that it needs, since Slurm and LSF copy all that it has, and a site's default
options can make the others do so.
"""

import fnmatch
import os
import re
import shlex
from pathlib import Path

from ..executor import ClusterError
from .profile import Profile

#: What the submitting commands need: the basics of a session, and the queues' own settings.
_FOR_SUBMITTING = re.compile(
    r"PATH|LD_LIBRARY_PATH|HOME|USER|LOGNAME|SHELL|BASH_ENV|LANG|LC_(ALL|CTYPE|MESSAGES)|TZ|TMPDIR|PROJECT"
    r"|XDG_RUNTIME_DIR|KRB5CCNAME|KRB5_CONFIG|X509_USER_PROXY|BEARER_TOKEN_FILE"
    r"|(SLURM|SBATCH|PBS|SGE|LSF|LSB|EGO|CONDOR|_CONDOR|_condor)_\w+"
)
#: Where the job has a variable already, it may tell of the job's own node, scratch folder or GPUs, and stays.
#: These are the exceptions: a login shell's search paths, and the settings that the driver must share.
_SUBMITTER_DECIDES = re.compile(r"\w*PATH|(AWS|DASK|METASWEEP)_\w+")
#: Slurm passes on those of its variables that hold for the new job, and the shell keeps its own.
_NOT_SAVED = re.compile(r"SLURM_\w+|_|PWD|OLDPWD|SHLVL|SHELLOPTS|BASHOPTS")
#: An exported function of bash, such as `module`.
_FUNCTION = re.compile(r"BASH_FUNC_([\w.:-]+)(%%|\(\))")

#: The directive by which each system would copy the environment. A profile that omits it asks for none.
_COPY_ALL = {"pbs": "#PBS -V", "sge": "#$ -V", "htcondor": "getenv = True"}
#: The directive in which a profile lists variables for the queue itself to pass on or to set.
_LISTS = {
    "slurm": r"--export[=\s]\s*(.*)",
    "pbs": r"(?:^|\s)-v\s*(.*)",
    "sge": r"(?:^|\s)-v\s+(.*)",
    "lsf": r"(?:^|\s)-env\s+(.*)",
    "htcondor": r"(?i)^\s*(?:getenv|environment)\s*=(.*)",
}


def is_inherited(profile: Profile) -> bool:
    """Whether the profile's jobs are to have the submitter's environment."""
    if profile.system in _COPY_ALL:
        refused = any(re.fullmatch(r"(?i)\s*getenv\s*=\s*false\s*", line) for line in profile.directives)
        return not refused and not any(part in _COPY_ALL[profile.system] for part in profile.omit)
    listed = _listed(profile)  # for Slurm and LSF, a list stands in place of the rest, unless it has "all"
    return not listed or "all" in map(str.lower, listed)


def for_submitting(profile: Profile) -> dict[str, str]:
    """The variables that the queue may see: those that its commands need, and those that directives name."""
    named = _listed(profile) | set(re.findall(r"\$ENV\((\w+)", " ".join(profile.directives)))
    return {
        name: value
        for name, value in os.environ.items()
        if _FOR_SUBMITTING.fullmatch(name) or any(fnmatch.fnmatchcase(name, word) for word in named)
    }


def save(profile: Profile, path: Path) -> None:
    """Write this process's environment as a bash script that only this user can read."""
    listed = _listed(profile)
    lines = ["set +o xtrace +o verbose"]  # either would print the values into the log
    for name, value in os.environ.items():
        if (function := _FUNCTION.fullmatch(name)) and value.startswith("() {"):
            definition = shlex.quote(f"{function[1]} {value}")
            lines.append(f"eval {definition} 2>/dev/null && export -f -- {function[1]}")
        elif name.isascii() and name.isidentifier() and not _NOT_SAVED.fullmatch(name):
            export = f"export {name}={shlex.quote(value)}"
            is_forced = _SUBMITTER_DECIDES.fullmatch(name) and name not in listed
            lines.append(export if is_forced else f'[ -n "${{{name}+set}}" ] || {export}')
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
        if os.name == "posix" and path.stat().st_mode & 0o077 and path.parent.stat().st_mode & 0o077:
            raise ClusterError(f"{path.parent} cannot keep a file private. Set `folder` in the profile")
        file.write(os.fsencode("\n".join(lines) + "\n"))


def _listed(profile: Profile) -> set[str]:
    """The words of the profile's lists of variables. LSF's "~NAME" takes one out, and is not among them."""
    lists = [found[1] for line in profile.directives if (found := re.search(_LISTS[profile.system], line))]
    if profile.system == "slurm" and not lists:
        lists = [os.environ.get("SBATCH_EXPORT", "")]
    return set(re.findall(r"(?<![\w~=/-])\w[\w*]*", " ".join(lists)))
