"""The inputs and limits that every model of a lattice of scatterers has, and the examples' design."""

from ..quantities import EPS_HOST, A, B, C
from ..scatterers.models import SCATTERER_INPUTS, SCATTERER_LIMITS, fit_limits
from .limits import DESIGN_LIMITS

DESIGN = (A, B, C, *SCATTERER_INPUTS, EPS_HOST)
LIMITS = (*SCATTERER_LIMITS, *fit_limits("a", ("b", "c")), *DESIGN_LIMITS)
CHI = "1 + chi is mu for rings and eps/eps_host for wires"
CUBE = {"a": "10 mm", "b": "10 mm", "c": "10 mm"}
RESONATOR = {"scatterer": "lorentz", "f0": "4.77 GHz", "strength": "100 mm^3"}
