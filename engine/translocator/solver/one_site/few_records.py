"""Warning of a plan for one site that rests on a few field records of a fitted table."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from translocator.model.scenario import Scenario
from translocator.model.table_curve import records_of, warn_of_few_records


def warn_if_plans_rest_on_few_records(scenario: Scenario, plans: Mapping[Any, Any]) -> None:
    """Warn, once for each sex, if any of the plans pays for a row that has few records.

    `plans` holds the solver's results for one cell or a batch. With an unequal split the animals'
    amounts do not follow from those, so only a plan that lists them, as `male_spend`, is checked.
    """
    for sex, curve in scenario.curves.items():
        if not records_of(curve):
            continue
        if f"{sex}_spend" in plans:
            warn_of_few_records(sex, curve, plans[f"{sex}_spend"])
        elif scenario.split == "equal":
            share, count = np.asarray(plans["male_share"]), np.asarray(plans[f"n_{sex}s"])
            money = (share if sex == "male" else 1 - share) * scenario.funds
            warn_of_few_records(sex, curve, money / np.where(count > 0, count, np.nan))
