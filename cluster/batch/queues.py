"""The batch systems, by their names in a profile."""

from .commands import Queue
from .htcondor import HTCondor
from .lsf import LSF
from .pbs import PBS
from .sge import GridEngine
from .slurm import Slurm

QUEUES: dict[str, Queue] = {
    "slurm": Slurm(),
    "pbs": PBS(),
    "sge": GridEngine(),
    "lsf": LSF(),
    "htcondor": HTCondor(),
}
