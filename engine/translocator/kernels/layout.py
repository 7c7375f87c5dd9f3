"""The codes, limits and array layouts that the kernels share with their callers.

A *scenario* is the numbers of one problem, and a *cell* is one scenario of a map. The *funds* are
the budget less the fixed cost, and y is money above the animals' entry costs.
"""

# A budget that covers a count to within this share of itself covers it exactly.
ROUNDING = 1e-12
# Returns within this relative distance of the best are tied with it.
TIE = 1e-12
# A share of the funds that is worth nothing to a plan, and still many times the rounding in y.
SLIVER = 1e-14
# These are the largest count of one sex, and the longest table, that the kernels accept.
MOST_ANIMALS = 1_000_000
MOST_TABLE_ROWS = 10_000
# No budget comes near this spend. Rows from here on only make a table as long as its neighbours.
UNREACHED_SPEND = 1e60
# Cells that differ in one parameter form a row, and share their searches if it is at least this
# long. In a shorter row, sharing saves nothing.
SHORTEST_ROW = 12

# The forms of a curve. `model.forms.Form` says what each promises.
FLAT, STRAIGHT, CONVEX, CONCAVE, LOGISTIC, STEPS, LINES = range(7)

# A cell's regime says which sexes its plan moves, or why it has no plan: no plan meets its limits,
# its parameters do not go together, or it has yet to be solved.
NOTHING, FEMALES_ONLY, MIXED, MALES_ONLY, INFEASIBLE, INVALID, PENDING = range(7)

# A batch of scenarios is a float array with a column for each scenario and these rows. Each sex
# has a run of rows that starts at MALE or FEMALE, and ends with its family's own parameters.
# The first names are offsets within a run. FEWEST and MOST are the limits on the sex's count, and
# FAMILY_PARAMETERS is where the family's own parameters begin.
FORM, PACKAGING, THRESHOLD, SCALE, FEWEST, MOST, FAMILY_PARAMETERS = range(7)
MOST_FAMILY_PARAMETERS = 3
MALE = 0
FEMALE = FAMILY_PARAMETERS + MOST_FAMILY_PARAMETERS
FUNDS = 2 * FEMALE
MU = FUNDS + 1  # μ, the resident males
PHI = MU + 1  # φ, the resident females; in Model 2 it is the sex ratio S, and μ is 1
FIELDS = PHI + 1  # the number of rows that every batch has
# A table that differs between scenarios takes further rows, the males' before the females'. They
# hold each of its spends less the first, and then each of its values.
