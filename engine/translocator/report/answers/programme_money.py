"""A programme's plan as a table of money that adds up, for the words and for the workbook.

An `answer` is a result of `appraise`. A plan is two of its variables: the animals moved and the
spend on each, both by site and kind. The *funds* are the budget less the fixed cost. Spends are
already rounded so that they can be paid. Here the costs are rounded too, in such a way that the
rows add up to the total just as they are written.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from translocator.arguments.recorded_labels import labels_of
from translocator.model.parameters import Floats
from translocator.report.answers.answer import TextTable
from translocator.solver.payable_money import written_amount
from translocator.wording import paid_amount

# A total has at least this many significant digits, and two decimals.
_DIGITS = 7
# A column is padded with zeros to line up its decimal points, unless it needs more decimals.
_MOST_ALIGNED_DECIMALS = 6
# In a workbook, the columns of a plan's money have these headers, and then their currency.
_MONEY_HEADERS = {
    "spend": "spend on each",
    "transport": "transport for each",
    "site_cost": "site cost",
    "cost": "cost",
}


@dataclass(frozen=True)
class PlanMoney:
    """The money of one plan, with its costs rounded so that they add up to `total`."""

    answer: xr.Dataset
    # By site and kind: the count, the spend on each animal, and what they all cost with transport.
    moved: Floats
    spend: Floats
    animal_costs: Floats
    # The cost of using each site, which is 0 for one that gets no animals.
    site_costs: Floats
    total: float
    decimals: int

    @classmethod
    def of(
        cls, answer: xr.Dataset, moved_name: str = "moved", spend_name: str = "paid_spend"
    ) -> Self:
        """Work out the money of the plan that is in the two variables with these names."""
        moved, spend = answer[moved_name].values, answer[spend_name].values
        animal_costs = moved * (spend + answer["animal_transport"].values)
        exact = np.column_stack([animal_costs, answer["site_cost"].values * moved.any(1)])
        total = float(exact.sum())
        decimals = max(_DIGITS - 1 - math.floor(math.log10(total or 1)), 2)
        # Rounding never takes the total above the funds.
        written = min(round(total, decimals), _rounded_down(float(answer["funds"]), decimals))
        costs = _with_total(exact, written, decimals)
        return cls(answer, moved, spend, costs[:, :-1], costs[:, -1], written, decimals)

    @property
    def by_site(self) -> Floats:
        """All that is paid for each site: spends, transport and its site cost."""
        return np.asarray(np.round(self.animal_costs.sum(1) + self.site_costs, self.decimals))

    def as_frame(self) -> pd.DataFrame:
        """Return a row for each site and kind that gets animals, whose `cost` sums to the total.

        A site's `site_cost` is in its first row, and is part of that row's `cost`.
        """
        groups = sites, kinds = np.nonzero(self.moved)
        site_costs = self.site_costs[sites] * (np.diff(sites, prepend=-1) > 0)
        transport = self.answer["animal_transport"].values[groups].tolist()
        return pd.DataFrame(
            {
                "site": self.answer["site"].values[sites],
                "kind": self.answer["kind"].values[kinds],
                "moved": self.moved[groups],
                "spend": self.spend[groups],
                "transport": [written_amount(amount, _DIGITS) for amount in transport],
                "site_cost": site_costs,
                "cost": np.round(self.animal_costs[groups] + site_costs, self.decimals),
            }
        )

    def as_sheet(self) -> pd.DataFrame:
        """Return `as_frame` for a workbook, with headers in words that name the currency."""
        labels = labels_of(self.answer)
        headers = {name: labels.money_heading(words) for name, words in _MONEY_HEADERS.items()}
        return self.as_frame().rename(columns=headers)

    def as_table(self) -> TextTable:
        """Return the plan for people to read, with a row of its own for each site's cost."""
        groups, costs = self.as_frame(), []
        rows: list[list[str]] = []
        amounts = zip(in_a_column(groups["spend"]), in_a_column(groups["transport"]), strict=True)
        kind_names = self.answer["kind"].values
        for site, name in enumerate(self.answer["site"].values):
            for kind in np.flatnonzero(self.moved[site]):
                kind_name, count = kind_names[kind], self.moved[site, kind]
                rows.append([str(name), str(kind_name), f"{count:,}", *next(amounts)])
                costs.append(self.animal_costs[site, kind])
            if self.site_costs[site]:
                rows.append([str(name), "(site cost)", "", "", ""])
                costs.append(self.site_costs[site])
        *written, total = in_a_column([*costs, self.total])
        names = ("spend each", "transport each", "cost")
        headings = map(labels_of(self.answer).money_heading, names)
        return TextTable(
            header=["site", "kind", "moved", *headings],
            rows=[[*row, cost] for row, cost in zip(rows, written, strict=True)],
            total=["total", "", f"{self.moved.sum():,}", "", "", total],
            text_columns=2,
        )


def in_a_column(amounts: Iterable[float]) -> list[str]:
    """Return amounts with all their digits, and with their decimal points in line if possible."""
    texts = [paid_amount(amount) for amount in amounts]
    decimals = max((len(text.partition(".")[2]) for text in texts), default=0)
    if not 0 < decimals <= _MOST_ALIGNED_DECIMALS or any("e" in text for text in texts):
        return texts
    parts = (text.partition(".") for text in texts)
    return [f"{whole}.{fraction.ljust(max(decimals, 2), '0')}" for whole, _, fraction in parts]


def _rounded_down(amount: float, decimals: int) -> float:
    """Return the largest number with so many decimals that is not above the amount."""
    nearest = round(amount, decimals)
    is_above = nearest > float(f"{amount:.15g}")
    return round(nearest - 10.0**-decimals, decimals) if is_above else nearest


def _with_total(amounts: Floats, total: float, decimals: int) -> Floats:
    """Round amounts to so many decimals that they sum to `total`, by their largest remainders."""
    exact = amounts.ravel() * 10.0**decimals
    units = np.round(exact)
    shortfall = round(total * 10.0**decimals - units.sum())
    # The difference goes to the amounts that rounding moved furthest the other way, and never to 0.
    direction = np.sign(shortfall)
    order = np.argsort(np.where(units > 0, direction * (units - exact), np.inf), kind="stable")
    units[order[: min(abs(shortfall), np.count_nonzero(units))]] += direction
    return np.asarray(units.reshape(amounts.shape) / 10.0**decimals)
