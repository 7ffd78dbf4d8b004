from .physics.catalog import models as models
from .physics.record import Dimension as Dimension
from .physics.record import Input as Input
from .physics.record import Model as Model
from .physics.record import Output as Output
from .physics.record import Status as Status
from .sweeps.errors import DamageError as DamageError
from .sweeps.errors import InputError as InputError
from .sweeps.errors import PointWarning as PointWarning
from .sweeps.errors import RunError as RunError
from .sweeps.own_models.decorator import model as model
from .workflows.datasets import band_diagram as band_diagram
from .workflows.datasets import evaluate as evaluate
from .workflows.datasets import isofrequency as isofrequency
from .workflows.datasets import lazy as lazy
from .workflows.datasets import open as open
from .workflows.datasets import optimize as optimize
from .workflows.datasets import retrieve as retrieve
from .workflows.datasets import run as run
from .workflows.datasets import tasks as tasks
from .workflows.papers.reproduce import reproduce as reproduce

__version__: str
