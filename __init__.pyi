from .sweeps.catalog import models as models
from .sweeps.errors import DamageError as DamageError
from .sweeps.errors import InputError as InputError
from .sweeps.errors import PointWarning as PointWarning
from .sweeps.errors import RunError as RunError
from .sweeps.evaluation import evaluate as evaluate
