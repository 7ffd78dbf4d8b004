"""Physical constants, SI."""

from scipy import constants

C0: float = constants.speed_of_light
MU0: float = constants.mu_0
EPS0: float = 1.0 / (MU0 * C0**2)
