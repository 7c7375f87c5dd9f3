"""Strategies, and the whole-number codes that stand for them.

A strategy is what a plan decides, leaving its money aside. For one site it is (n, k), the numbers
of males and females moved. For a programme it is the set of sites that get animals. A cell with no
plan has the reason for that as its strategy. Two cells have the same code exactly if they have the
same strategy, and a code's remainder on division by the number of regimes is a regime.
"""

import threading
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from translocator.kernels.layout import MOST_ANIMALS
from translocator.model.result_variables import VARIABLES, Regime

Codes: TypeAlias = NDArray[np.int64]

# How many values a count can take. They run from -1, which stands for no plan.
_COUNTS = MOST_ANIMALS + 2


def strategy_codes(results: Mapping[str, Any]) -> Codes:
    """Return the code of each cell of one site. Codes rise with (n, k), and fit a float64."""
    n, k, regime = (np.asarray(results[v], np.int64) for v in ("n_males", "n_females", "regime"))
    codes: Codes = ((n + 1) * _COUNTS + k + 1) * len(Regime) + regime
    return codes


def strategies_of(codes: Codes) -> dict[str, NDArray[Any]]:
    """Return the `n_males`, `n_females` and `regime` that codes of one site stand for."""
    counts, regime = np.divmod(codes, len(Regime))
    n, k = np.divmod(counts, _COUNTS)
    parts = {"n_males": n - 1, "n_females": k - 1, "regime": regime}
    return {name: part.astype(VARIABLES[name].dtype) for name, part in parts.items()}


def strategy_label(n: int, k: int) -> str:
    """Return the name that figures and tables give a strategy of one site."""
    return f"({n}, {k})"


def regimes_in(codes: Codes) -> Codes:
    """Return the regime of each code. For a programme, `mixed` stands for any sites at all."""
    return np.asarray(codes % len(Regime))


class Strategies(ABC):
    """Turns one kind of problem's results into strategy codes, and codes into columns."""

    @abstractmethod
    def codes(self, results: Mapping[str, Any]) -> Codes:
        """Return the code of each cell's strategy."""

    @abstractmethod
    def columns(self, codes: Codes) -> dict[str, NDArray[Any]]:
        """Return the variables that tell a user what the codes stand for, with `regime` last."""

    @abstractmethod
    def as_rows(self, codes: Codes) -> Codes:
        """Return a row of whole numbers for each code, which ends with its regime.

        Unlike a code, a row means the same in every process.
        """

    @abstractmethod
    def codes_of_rows(self, rows: Codes) -> Codes:
        """Invert `as_rows`."""

    @abstractmethod
    def _plan_name(self, code: int) -> str:
        """Return the name of a code that stands for a plan."""

    def name(self, code: int) -> str:
        """Return a strategy's name, such as "(3, 2)" or "Hill + Vale", or why it has no plan."""
        regime = Regime(code % len(Regime))
        return regime.name if regime >= Regime.infeasible else self._plan_name(code)

    def attrs(self, column: str) -> dict[str, Any]:
        """Return the attributes of one of the `columns` as a result variable."""
        return VARIABLES[column].attrs

    def variables(self, dims: tuple[str, ...], codes: Codes) -> dict[str, Any]:
        """Return the `columns` of the codes as the variables of a Dataset."""
        columns = self.columns(codes)
        return {name: (dims, column, self.attrs(name)) for name, column in columns.items()}


class CountStrategies(Strategies):
    """The strategies of one site: (n, k)."""

    def codes(self, results: Mapping[str, Any]) -> Codes:
        return strategy_codes(results)

    def columns(self, codes: Codes) -> dict[str, NDArray[Any]]:
        return strategies_of(codes)

    def as_rows(self, codes: Codes) -> Codes:
        return np.stack(list(strategies_of(codes).values()), -1, dtype=np.int64)

    def codes_of_rows(self, rows: Codes) -> Codes:
        return strategy_codes(dict(zip(("n_males", "n_females", "regime"), rows.T, strict=True)))

    def _plan_name(self, code: int) -> str:
        return strategy_label(*self.as_rows(np.array(code))[:2].tolist())


class SiteStrategies(Strategies):
    """The strategies of a programme: the sets of sites that get animals.

    There are too many possible sets for a fixed code, so sets are numbered as they are first seen.
    Codes can therefore be compared only if they come from the same instance.
    """

    def __init__(self, sites: Sequence[str]) -> None:
        self._sites = np.array(sites, object)
        self._sets: list[tuple[str, ...]] = [()]
        self._numbers = {self._sets[0]: 0}
        self._numbering = threading.Lock()

    def codes(self, results: Mapping[str, Any]) -> Codes:
        is_used = np.asarray((np.asarray(results["moved"]) > 0).any(-1))
        return self.codes_of_sets(is_used, np.asarray(results["regime"]))

    def codes_of_sets(self, is_used: NDArray[np.bool_], regime: NDArray[Any]) -> Codes:
        """Return codes from each cell's regime, and whether it uses each site (the last axis)."""
        sets, which = np.unique(is_used.reshape(-1, len(self._sites)), axis=0, return_inverse=True)
        numbers = np.array([self._number_of(tuple(self._sites[used])) for used in sets], np.int64)
        number = numbers[which].reshape(regime.shape)
        # Which sexes are moved is no part of the strategy.
        return np.asarray(number * len(Regime) + np.where(number > 0, Regime.mixed, regime))

    def _number_of(self, sites: tuple[str, ...]) -> int:
        with self._numbering:
            if sites not in self._numbers:
                self._numbers[sites] = len(self._sets)
                self._sets.append(sites)
            return self._numbers[sites]

    def sites(self, code: int) -> tuple[str, ...]:
        """Return the names of the sites that get animals, in the programme's order."""
        return self._sets[code // len(Regime)]

    def as_rows(self, codes: Codes) -> Codes:
        is_used = [np.isin(self._sites, self.sites(code)) for code in codes.tolist()]
        return np.column_stack([np.reshape(is_used, (-1, len(self._sites))), regimes_in(codes)])

    def codes_of_rows(self, rows: Codes) -> Codes:
        return self.codes_of_sets(rows[:, :-1] > 0, rows[:, -1])

    def _plan_name(self, code: int) -> str:
        return " + ".join(self.sites(code)) or "no site"

    def columns(self, codes: Codes) -> dict[str, NDArray[Any]]:
        sites = np.fromiter(map(self.sites, codes.ravel().tolist()), np.object_, codes.size)
        words = ["allocated" if regime == Regime.mixed else regime.name for regime in Regime]
        regimes = np.array(words, object)[regimes_in(codes)]
        return {"sites": sites.reshape(codes.shape), "regime": regimes}

    def attrs(self, column: str) -> dict[str, Any]:
        return {"long_name": "sites that get animals" if column == "sites" else column}
