"""The largest inputs that are accepted. Each is far above real use, and is checked before allocating."""

POINTS = 10**12
AXES = 24
AXIS_LENGTH = 10**7  # also the rows of a table and the draws of a sample
DIMENSION_LENGTH = 1024  # max_modes, bands
SPEC_BYTES = 16 * 2**20
TABLE_BYTES = 256 * 2**20
EXPRESSION_LENGTH = 10_000
EXPRESSION_DEPTH = 100
QUANTITY_LENGTH = 200
STRUCTURE_NUMBERS = 200_000
MEMORY_BYTES = 2**34  # of the results of one `evaluate`
