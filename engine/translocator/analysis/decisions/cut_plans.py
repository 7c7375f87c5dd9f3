"""The result variables of a plan that pays the bills first: its share, and how it is cut.

Such a plan has n males, k females, the males' share of the *surplus* that the entry costs leave,
and the sex to cut. It is *cut* in a draw whose funds do not cover all the entry costs, so that some
animals stay at home.
"""

import numpy as np

from translocator.model.parameters import Arrays, Floats
from translocator.model.result_variables import Variable, real_variable
from translocator.solver.one_site.robust_plans import DrawSet

# A plan's fourth number, and the variable `cut`, are the place of a sex in this tuple.
SEXES_TO_CUT = ("females", "males")
_CUT_ATTRS = {
    "long_name": "sex that is the first to stay at home",
    "flag_values": list(range(len(SEXES_TO_CUT))),
    "flag_meanings": " ".join(SEXES_TO_CUT),
}
CUT_VARIABLES = {
    "male_share": real_variable("mean share of the funds that the males get"),
    "surplus_share": real_variable("males' share of what the entry costs leave"),
    "cut": Variable(np.int8, -1, _CUT_ATTRS),
    "cut_frequency": real_variable("share of futures in which some animals stay at home"),
    "cut_size": real_variable("mean number that stay at home, in the futures with a cut"),
    "fewest_males": Variable(np.int32, -1, {"long_name": "fewest males moved in any future"}),
    "fewest_females": Variable(np.int32, -1, {"long_name": "fewest females moved in any future"}),
}


def describe_cuts(draw_set: DrawSet, plans: Floats) -> Arrays:
    """Return the CUT_VARIABLES of each cell's plan."""
    cuts = draw_set.cuts(plans)
    return {
        "male_share": cuts.male_share,
        "surplus_share": plans[:, 2],
        "cut": plans[:, 3],
        "cut_frequency": cuts.frequency,
        "cut_size": cuts.mean_size,
        "fewest_males": cuts.fewest_males,
        "fewest_females": cuts.fewest_females,
    }
