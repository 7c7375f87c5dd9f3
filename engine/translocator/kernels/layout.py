"""The codes, limits and array layouts that the kernels share with their callers."""

# A budget that covers a count to within this share of itself covers it exactly.
ROUNDING = 1e-12
# Returns within this relative distance of the best are tied with it.
TIE = 1e-12
MOST_ANIMALS = 1_000_000

# Return families.
STEP, LINEAR, POWER, SATURATING, SIGMOID, TABLE_STEPS, TABLE_LINES = range(7)

# Regimes.
NOTHING, FEMALES_ONLY, MIXED, MALES_ONLY, INFEASIBLE, INVALID, PENDING = range(7)

# A batch of scenarios is a float array with a column for each scenario and these rows. Each sex
# has a run of rows that starts at MALE or FEMALE.
PACKAGING, THRESHOLD, SCALE, SHAPE, INFLECTION, FEWEST, MOST = range(7)
MALE, FEMALE = 0, 7
FUNDS, MU = 14, 15
FIELDS = 16

MOST_TABLE_ROWS = 10_000
