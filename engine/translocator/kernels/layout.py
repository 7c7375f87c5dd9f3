"""The codes, limits and array layouts that the kernels share with their callers."""

# A budget that covers a count to within this share of itself covers it exactly.
ROUNDING = 1e-12
# Returns within this relative distance of the best are tied with it.
TIE = 1e-12
# A share of the funds that is worth nothing to a plan, and still many times the rounding in y.
SLIVER = 1e-14
MOST_ANIMALS = 1_000_000
MOST_TABLE_ROWS = 10_000
# Cells share their searches in a row this long. In a shorter one that saves nothing.
SHORTEST_ROW = 12

# The forms of a curve. `model.forms.Form` says what each promises.
FLAT, STRAIGHT, CONVEX, CONCAVE, LOGISTIC, STEPS, LINES = range(7)

# Regimes.
NOTHING, FEMALES_ONLY, MIXED, MALES_ONLY, INFEASIBLE, INVALID, PENDING = range(7)

# A batch of scenarios is a float array with a column for each scenario and these rows. Each sex
# has a run of rows that starts at MALE or FEMALE, and ends with its family's own parameters.
FORM, PACKAGING, THRESHOLD, SCALE, FEWEST, MOST, OWN = range(7)
MOST_OWN_PARAMETERS = 3
MALE = 0
FEMALE = OWN + MOST_OWN_PARAMETERS
FUNDS = 2 * FEMALE
MU = FUNDS + 1
PHI = MU + 1  # S in Model 2, where μ is 1
FIELDS = PHI + 1
