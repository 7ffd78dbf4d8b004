from .sweeps.catalog import models as models
from .sweeps.evaluation import evaluate as evaluate
