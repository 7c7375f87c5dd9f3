"""A programme's keys, read into the inputs that vary and the programme that they give in a cell."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from os import PathLike
from typing import Any

import numpy as np

from translocator.errors import InputError, listed, not_allowed, restated, unknown_name, warn
from translocator.model.parameters import SETTINGS, Parameter, count
from translocator.model.programme import (
    LIMITS,
    MOST_PAIRS,
    NO_LIMITS,
    SITE_DEFAULTS,
    SITE_NUMBERS,
    Programme,
)
from translocator.model.programme_checks import check_programme
from translocator.model.result_variables import VARIABLES
from translocator.model.scenario import SEXES
from translocator.paths import user_path
from translocator.study.inputs.derivations import Definition, Derivation
from translocator.study.inputs.expressions import parse
from translocator.study.inputs.study_curves import read_curve
from translocator.study.inputs.unit_cube import dimensions, drawn
from translocator.study.inputs.varied_inputs import Inputs, renamed, split_label
from translocator.study.keys.curve_keys import MODEL, read_family, with_points
from translocator.study.programmes.kinds import prefix_of, read_kinds
from translocator.study.programmes.sites import SiteColumn, Sites, read_sites

PROGRAMME_VARIABLES: tuple[str, ...] = (
    *("value", "error_bound", "attained", "unspent", "regime"),
    *("site_value", "site_spend", "moved", "spend"),
)
_OVERALL = {name: SETTINGS[name] for name in ("budget", "fixed_cost")} | LIMITS
_DEFAULTS = {"model": 1, "budget": 1, "fixed_cost": 0}
# A study of one site has these keys too, and a programme can only be solved in this way.
_FIXED = {"method": "exact", "split": "equal"}
_KEYS = (
    *("model", *_OVERALL, *SITE_NUMBERS, "sites", "animals", *SEXES),
    *("variables", "correlation", "draws", "plot", "block_cells"),
)
_TABLES = ("sites", "animals", "draws")
_TEXT_KEYS = {"site", "sex", "returns", "between", "file", "sheet", "encoding", "decimal"}
_CELLS_TRIED = 256


class ProgrammeProblem:
    def __init__(self, given: Mapping[str, Any]) -> None:
        """`given` holds a study's keys, but for its plots and `block_cells`."""
        keys = _DEFAULTS | {key: own for key, own in given.items() if own is not None}
        inputs = self.inputs = Inputs()
        # What became of each column of its tables.
        self.notes: list[str] = []
        named = (
            own.get("file") if isinstance(own, Mapping) else own for own in map(keys.get, _TABLES)
        )
        self.files = [user_path(own) for own in named if isinstance(own, str | PathLike)]
        kinds, self._is_by_sex = read_kinds(keys, self.notes), "animals" not in keys
        of_curves = {
            f"{prefix_of(name)}_{key}": parameter.of_sex(prefix_of(name))
            for name, kind in kinds.items()
            for key, parameter in read_family(name, kind).parameters().items()
        }
        taken = [key for key in _KEYS if key in keys or key not in SITE_DEFAULTS]
        inputs.read_variables(keys.get("variables", {}), [*taken, *VARIABLES, *of_curves])
        by_site = SITE_NUMBERS | LIMITS | of_curves
        others = (name for name in _names_used(keys, kinds) if name not in {*by_site, *_KEYS})
        by_site |= {name: Parameter(name, name, signed=True) for name in others}
        sites = read_sites(keys.get("sites"), by_site, list(kinds), self.notes)
        if len(sites) * len(kinds) > MOST_PAIRS:
            size = f"{len(sites):,} sites times {len(kinds)} kinds"
            raise not_allowed("sites", size, f"at most {MOST_PAIRS:,}, which is the limit")
        for key in keys.keys() - set(_KEYS):
            _fold_in(key, keys[key], kinds, sites, by_site)
        self.sites, self.kinds = list(sites), list(kinds)
        self.is_male = np.array([kind["sex"] == "male" for kind in kinds.values()])
        self._definitions: dict[str, Definition] = dict(inputs.variables)
        self._keys: dict[str, Any] = {}
        for name, parameter in ({"model": MODEL} | _OVERALL | SITE_NUMBERS).items():
            if name in keys:
                self._definitions[name], self._keys[name] = inputs.read(parameter, keys[name])
        models = inputs.axes.get("model", self._definitions["model"])
        if "model" in inputs.uncertain:
            models = inputs.uncertain["model"].quantile(np.linspace(0, 1, 3))
        if isinstance(keys["model"], str) or not np.isin(np.asarray(models), (1, 2)).all():
            raise not_allowed("model", keys["model"], "1 or 2 in a programme, or a list of both")
        self._read_kinds(kinds)
        self._read_sites(sites, by_site)
        inputs.finish(["model"], keys.get("draws"), keys.get("correlation", []))
        self._derivation = Derivation.of(self._definitions)
        self._check(of_curves)

    def __str__(self) -> str:
        return f"{len(self.sites):,} sites, {len(self.kinds)} kinds"

    def keys(self) -> dict[str, Any]:
        """JSON data, but for any draws."""
        return self._keys | self.inputs.keys()

    def programme(self, cell: Mapping[str, float]) -> Programme:
        """At one value of each axis and uncertain input. Its numbers are not yet checked."""
        given = {self._defaults.get(k, k): own for k, own in self.inputs.completed(cell).items()}
        values, size = self._derivation(given), len(self.sites)
        curves = [
            template.with_values({key: values[f"{prefix}_{key}"] for key in template.values})
            for prefix, template in self._curves.items()
        ]
        available = [values.get(f"{prefix}_available", math.inf) for prefix in self._curves]
        at_site = {name: np.zeros(size) + values[own] for name, own in self._columns.items()}
        at_site |= {name: _whole(at_site[name]) for name in LIMITS if self._derives_limits}
        limits = {name: values[name] for name in self._limits}
        return Programme(
            *(self.sites, self.kinds, self.is_male, curves, _whole(available), at_site),
            NO_LIMITS | {name: float(_whole(own)) for name, own in limits.items()},
            *(float(values["budget"]), float(values["fixed_cost"]), int(values["model"])),
        )

    def _read_kinds(self, kinds: Mapping[str, dict[str, Any]]) -> None:
        self._limits = [name for name in LIMITS if name in self._definitions]
        self._curves, spelt = {}, {}
        for name, kind in kinds.items():
            prefix, available = prefix_of(name), f"{prefix_of(name)}_available"
            own = {key: value for key, value in kind.items() if key not in ("sex", "available")}
            curve = read_curve(prefix, with_points(prefix, own), self.inputs)
            self._curves[prefix], spelt[name] = curve.template, {"sex": kind["sex"]} | curve.keys
            self._definitions |= curve.definitions
            if kind.get("available") is not None:
                parameter = count(available, f"{name} available")
                read = self.inputs.read(parameter, kind["available"])
                self._definitions[available], spelt[name]["available"] = read
            elif self._is_by_sex and (limit := f"max_{name}s") in self._limits:
                self._limits.remove(limit)
                self._definitions[available] = parse(available, limit)
        self._keys |= spelt if self._is_by_sex else {"animals": spelt}

    def _read_sites(self, sites: Sites, parameters: Mapping[str, Parameter]) -> None:
        """A column takes the name of the quantity that it varies, which becomes its default."""
        self._defaults: dict[str, str] = {}
        self._columns: dict[str, str] = {}
        self._keys["sites"] = [{"site": name} for name in sites]
        definitions, given = self._definitions, {key for own in sites.values() for key in own}
        for key, parameter in parameters.items():
            is_apart = key in LIMITS or (key in SITE_NUMBERS and key in self.inputs.variables)
            name = f"{key} by site" if is_apart else key
            if key in SITE_NUMBERS | LIMITS:
                self._columns[key] = name
                if name not in definitions and key in SITE_DEFAULTS | NO_LIMITS:
                    definitions[name] = (SITE_DEFAULTS | NO_LIMITS)[key]
            if key not in given and (name in definitions or key not in SITE_NUMBERS):
                continue
            numbers, own = self._read_column(sites, parameter)
            gaps = [site for site, keys in sites.items() if key not in keys]
            if gaps and name not in definitions:
                message = f"{key} is missing for the {listed('site', gaps)}; give it there"
                raise InputError(message, key=key, value=gaps, allowed="a number for every site")
            if not gaps and not is_apart and (key in self._keys or self._is_varied(key)):
                warn(f"every site has its own {key}, so the study's is not used")
            default = self._defaults[name] = f"{key} by default"
            definitions[default] = definitions.get(name, 0.0)
            needs = (*own.values(), *[default] * bool(gaps))
            definitions[name] = SiteColumn(name, needs, numbers, own, default if gaps else None)
        limits = (definitions[self._columns[name]] for name in LIMITS)
        self._derives_limits = any(isinstance(own, SiteColumn) and own.own for own in limits)

    def _is_varied(self, name: str) -> bool:
        return name in self.inputs.axes or name in self.inputs.uncertain

    def _read_column(self, sites: Sites, parameter: Parameter) -> tuple[Any, dict[int, str]]:
        """The numbers, and the name of each quantity that is more than a number."""
        numbers, own, key = np.full(len(sites), np.nan), {}, parameter.name
        for place, (site, keys) in enumerate(sites.items()):
            if key not in keys:
                continue
            if type(spelt := keys[key]) in (int, float) and math.isfinite(spelt):
                numbers[place] = spelt
            else:
                name = f"{key}_{prefix_of(site)}"
                while name in self._definitions:
                    name += "_"
                read = self.inputs.read(renamed(parameter, name, site), spelt)
                own[place], (self._definitions[name], spelt) = name, read
            self._keys["sites"][place][key] = spelt
        return numbers, own

    def _check(self, of_curves: Mapping[str, Parameter]) -> None:
        needs, inputs = self._derivation.needed_by, self.inputs
        overall = ["model", *_OVERALL, *(f"{prefix}_available" for prefix in self._curves)]
        for name in overall:
            if column := sorted(needs([name]) & self._defaults.keys()):
                message = f"{name} is for the whole programme, but {column[0]} differs by site"
                raise InputError(message, key=name, value=column[0], allowed="one number")
        if inputs.draws is None or inputs.draws.table is not None:
            self._require_a_valid_cell()
        inputs.warn_of_unused(needs([*overall, *of_curves, *self._columns.values()]))

    def _require_a_valid_cell(self) -> None:
        """Input that is invalid in every one of many cells is an error."""
        inputs, rng = self.inputs, np.random.default_rng(0)
        cells = {name: rng.choice(axis, _CELLS_TRIED) for name, axis in inputs.axes.items()}
        cells |= drawn(inputs, rng.random((_CELLS_TRIED, len(dimensions(inputs)))))
        for place in range(1, _CELLS_TRIED if cells else 0):
            with suppress(InputError):
                return check_programme(self.programme({k: own[place] for k, own in cells.items()}))
        return check_programme(self.programme({name: own[0] for name, own in cells.items()}))


def _whole(counts: Any) -> Any:
    """0.1 * 30 is not quite 3."""
    counts = np.asarray(counts, np.float64)
    with np.errstate(invalid="ignore"):
        return np.where(abs(counts - counts.round()) <= 1e-12 * counts, counts.round(), counts)


def _names_used(keys: Mapping[str, Any], kinds: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
    """The variables, and any other name in an expression, which a site's column may give."""
    variables, sites = keys.get("variables", {}), keys.get("sites")
    yield from variables
    rows = [row for row in sites if isinstance(row, Mapping)] if isinstance(sites, list) else []
    given = [split_label(name, own)[1] for name, own in variables.items()]
    given += [own for key, own in keys.items() if key not in (*_TABLES, *_FIXED)]
    for table in (*kinds.values(), *rows):
        given += (own for key, own in table.items() if key not in _TEXT_KEYS)
    for text in dict.fromkeys(own for own in given if isinstance(own, str)):
        with suppress(InputError):
            yield from parse("", text).names


def _fold_in(
    key: str,
    value: Any,
    kinds: Mapping[str, dict[str, Any]],
    sites: Sites,
    by_site: Mapping[str, Parameter],
) -> None:
    """A key such as `bull_scale` or `phi_North` replaces that of a kind or of a site."""
    if key in _FIXED and value == _FIXED[key]:
        return
    flat = prefix_of(key).removeprefix("animals_").removeprefix("sites_")
    for name, kind in kinds.items():
        for own in ("available", *read_family(name, kind).parameters()):
            if flat == f"{prefix_of(name)}_{own}":
                kind[own] = value
                return
    for own in (own for own in by_site if own in flat):
        for name, site in sites.items():
            if flat in (f"{own}_{prefix_of(name)}", f"{prefix_of(name)}_{own}"):
                site[own] = value
                return
    raise restated(unknown_name("key of a programme", key, {*_KEYS, *by_site}, key), value=value)


def flat_programme(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Its recorded keys, with each kind's and each site's by a name of its own."""
    kinds = keys.get("animals") or {sex: keys[sex] for sex in SEXES if sex in keys}
    flat = {key: own for key, own in keys.items() if key not in ("animals", "sites", *SEXES)}
    flat |= {"animals": list(kinds), "sites": [site["site"] for site in keys["sites"]]}
    flat |= {f"{prefix_of(name)}_{k}": v for name, own in kinds.items() for k, v in own.items()}
    return flat | {f"{k} at {own['site']}": v for own in keys["sites"] for k, v in own.items()}
