"""From a programme's keys to its inputs, and from one cell's inputs to the programme in that cell.

- A *programme* moves several kinds of animal to several sites. A *cell* has one value for every
  axis and uncertain input. Its values are *completed* by adding those that follow from the study.
- Every quantity has a *flat name*, such as `bull_scale` or `phi_North`, and a *definition*: a
  number, an expression, or None if its values come with each cell. A *derivation* works them all
  out.
- A quantity that some site sets for itself is defined by a `SiteColumn`, which gives an array over
  the sites. The study's own value of it then goes by the name "... by default".
- A kind may have several *rival* curves. A *variant* is one model with one curve for each kind, and
  `chosen` says which curves those are.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from translocator.errors import InputError, listed, not_allowed, restated, warn
from translocator.model.parameters import Floats, Mask, Parameter
from translocator.model.programme import (
    NO_LIMITS,
    OVERALL_LIMITS,
    SITE_DEFAULTS,
    SITE_LIMITS,
    UNSET_AT_A_SITE,
    Donor,
    Programme,
)
from translocator.model.result_variables import VARIABLES
from translocator.model.whole_counts import snapped_to_whole
from translocator.study.inputs.derivations import Definition, Derivation
from translocator.study.inputs.expressions import parse
from translocator.study.inputs.study_curves import Curve, read_curves, rivals_inputs
from translocator.study.inputs.varied_inputs import SCENARIO, Inputs, renamed
from translocator.study.keys.curve_keys import MODEL
from translocator.study.programmes.kinds import prefix_of
from translocator.study.programmes.programme_keys import (
    KEYS,
    OVERALL,
    ProgrammeKeys,
    availability_of,
)
from translocator.study.programmes.sites import SiteColumn, Sites
from translocator.study.tables.scenario_rows import add_scenarios
from translocator.study.variant_groups import Values

_DEFAULTS = {"model": 1, "budget": 1, "fixed_cost": 0}
# A variable may have the name of one of these keys, if the study does not set that key.
_ALSO_FOR_VARIABLES = (*SITE_DEFAULTS, "scenarios", "donors", "min_animals", "max_sites")
# For each kind of animal, the position of the chosen curve among its rivals.
Chosen = tuple[int, ...]
# What each count of residents counts, and a header that a user's file might give it.
_RESIDENTS = {"phi": ("females", "Cows"), "mu": ("males", "Bulls")}


class ProgrammeInputs:
    """The definitions of all a programme's quantities, and the inputs among them that vary."""

    def __init__(self, programme_keys: ProgrammeKeys) -> None:
        """Read every quantity of the whole programme, then of its kinds, and then of its sites."""
        inputs = self.inputs = Inputs()
        keys = _DEFAULTS | add_scenarios(programme_keys.written, inputs, programme_keys)
        self.sites, self.kinds = list(programme_keys.sites), list(programme_keys.kinds)
        self.is_male = np.array([kind.sex == "male" for kind in programme_keys.kinds.values()])
        self._curve_parameters = programme_keys.curve_parameters
        self._site_parameters = programme_keys.site_parameters
        taken = [key for key in KEYS if key in keys or key not in _ALSO_FOR_VARIABLES]
        inputs.read_variables(
            keys.get("variables", {}), [*taken, *VARIABLES, *self._curve_parameters]
        )

        # The definitions that hold whichever curves are chosen.
        self._definitions: dict[str, Definition] = dict(inputs.variables)
        # The keys as JSON data, less those that `inputs` holds.
        self.keys: dict[str, Any] = {}
        for name, parameter in ({"model": MODEL} | OVERALL | programme_keys.site_numbers).items():
            if name in keys or (name in inputs.by_row and name not in inputs.variables):
                self._definitions[name], spelling = inputs.read(parameter, keys.get(name))
                self.keys |= {} if spelling is None else {name: spelling}
        varied_models = inputs.possible_models()
        models = self._definitions["model"] if varied_models is None else varied_models
        if isinstance(keys["model"], str) or not np.isin(np.asarray(models), (1, 2)).all():
            raise not_allowed("model", keys["model"], "1 or 2 in a programme, or a list of both")
        self._read_kinds(programme_keys)
        self._read_donors(programme_keys)
        self._read_sites(programme_keys)

        self._curve_choices = [f"{prefix}_curve" for prefix in self._curves]
        self.choices = ("model", *(name for name in self._curve_choices if name in inputs.labels))
        inputs.finish([SCENARIO, *self.choices], keys.get("draws"), keys.get("correlation", []))
        self._derivations: dict[Chosen, Derivation] = {}

    def programme(self, cell: Values) -> Programme:
        """Return the programme of one cell. Its numbers are not yet checked."""
        completed = self.inputs.completed(cell)
        chosen = self.chosen_in(completed)
        derivation = self._with_moved_sites(self.derivation(chosen), completed)
        numbers = derivation(self._as_defaults(completed))
        curves = []
        for (prefix, rivals), position in zip(self._curves.items(), chosen, strict=True):
            template = rivals[position].template
            curves.append(
                template.with_values({k: numbers[f"{prefix}_{k}"] for k in template.values})
            )
        available = [numbers.get(f"{prefix}_available", math.inf) for prefix in self._curves]
        zeros = np.zeros(len(self.sites))
        at_site = {key: zeros + numbers[name] for key, name in self._at_site_names.items()}
        at_site |= {name: snapped_to_whole(at_site[name]) for name in self._computed_counts}
        donors = tuple(
            Donor(name, kinds, float(snapped_to_whole(numbers.get(key, math.inf))))
            for name, (key, kinds) in self._donors.items()
        )
        limits = snapped_to_whole([numbers[name] for name in self._limits]).tolist()
        return Programme(
            sites=self.sites,
            kinds=self.kinds,
            is_male=self.is_male,
            curves=curves,
            available=snapped_to_whole(available),
            at_site=at_site,
            overall=NO_LIMITS | dict(zip(self._limits, limits, strict=True)),
            budget=float(numbers["budget"]),
            fixed_cost=float(numbers["fixed_cost"]),
            model=int(numbers["model"]),
            donors=donors,
            extra_transport=sum(
                np.where(kinds, at_site[key][:, None], 0.0)
                for key, kinds in self._kinds_by_transport.items()
            ),
        )

    def chosen_in(self, values: Values) -> Chosen:
        """Return which curve each kind has in some completed cells of one variant."""
        # If the model is the only choice, no kind has rivals.
        if len(self.choices) == 1:
            return (0,) * len(self.kinds)
        return tuple(int(np.asarray(values.get(name, 0)).item()) for name in self._curve_choices)

    def each_rival(self) -> Iterator[Chosen]:
        """Yield enough choices of curves to use every rival once, without trying all combinations.

        The first choice has the first curve of every kind. Each later one changes one kind's curve.
        """
        firsts = (0,) * len(self.kinds)
        yield firsts
        for kind, rivals in enumerate(self._curves.values()):
            yield from ((*firsts[:kind], i, *firsts[kind + 1 :]) for i in range(1, len(rivals)))

    def derivation(self, chosen: Chosen) -> Derivation:
        """Return the derivation that works out every quantity with the chosen curves."""
        if chosen not in self._derivations:
            definitions = rivals_inputs(self.inputs, self._curves.values(), self.choices)
            definitions |= self._definitions
            for curve in self._chosen_curves(chosen):
                definitions |= self._as_defaults(curve.definitions)
            self._derivations[chosen] = Derivation.of(definitions)
        return self._derivations[chosen]

    def needed_with(self, chosen: Chosen) -> set[str]:
        """Return the names of the quantities that the programme depends on, with these curves."""
        of_curves = (name for curve in self._chosen_curves(chosen) for name in curve.definitions)
        used = [*self._overall_names, *of_curves, *self._at_site_names.values()]
        return self.derivation(chosen).needed_by(used)

    def shared_by_sites(self, chosen: Chosen) -> tuple[Derivation, dict[str, str]]:
        """Return a derivation of the quantities that are one number for all sites, and their names.

        The second result covers those that the programme depends on. It maps each flat name to the
        name in the derivation, which is "... by default" if some site has its own value.
        """
        derivation, differing = self.derivation(chosen), set(self._default_names)
        for name, expression in derivation.expressions.items():
            if not differing.isdisjoint(expression.names):
                differing.add(name)
        expressions = {n: e for n, e in derivation.expressions.items() if n not in differing}
        needed = self.needed_with(chosen) - differing
        names = {name: self._default_names.get(name, name) for name in self.inputs.parameters}
        shared = {flat: name for flat, name in names.items() if name in needed}
        return replace(derivation, expressions=expressions), shared

    def shared_quantities(self, values: Values) -> dict[str, Any]:
        """Return, by flat name, the quantities that are one number for all sites."""
        completed = self.inputs.completed(values)
        derivation, names = self.shared_by_sites(self.chosen_in(completed))
        numbers = derivation(self._as_defaults(completed))
        return {flat: numbers[name] for flat, name in names.items()}

    @cached_property
    def site_numbers(self) -> dict[str, tuple[Parameter, str, int]]:
        """The plain numbers that single sites give, other than counts, by flat name.

        Each comes with its declaration, the name of its `SiteColumn`, and its position there.
        """
        numbers = {}
        for key, parameter in self._site_parameters.items():
            column = self._definitions.get(column_name := self._at_site_names.get(key, key))
            if isinstance(column, SiteColumn) and not parameter.integer:
                for position in np.flatnonzero(~np.isnan(column.numbers)).tolist():
                    name = self._name_at_site(key, site := self.sites[position])
                    numbers[name] = renamed(parameter, name, site), column_name, position
        return numbers

    def site_numbers_used(self, values: Values) -> dict[str, float]:
        """Return those `site_numbers` that the programme depends on in cells of one variant."""
        needed = self.needed_with(self.chosen_in(self.inputs.completed(values)))
        columns: dict[str, Any] = self._definitions
        return {
            name: float(columns[column].numbers[position])
            for name, (_, column, position) in self.site_numbers.items()
            if column in needed
        }

    def require_one_number_overall(self, chosen: Chosen) -> None:
        """Raise if a quantity of the whole programme depends on one that differs by site."""
        for name in self._overall_names:
            if columns := sorted(
                self.derivation(chosen).needed_by([name]) & {*self._default_names}
            ):
                message = f"{name} is for the whole programme, but {columns[0]} differs by site"
                raise InputError(message, key=name, value=columns[0], allowed="one number")

    @property
    def _overall_names(self) -> list[str]:
        """The names of the quantities that must be one number for the whole programme."""
        supplies = (availability_of(name).name for name in (*self.kinds, *self._donors))
        return [
            "model",
            *(name for name in OVERALL if name not in self.inputs.variables),
            *supplies,
        ]

    def _chosen_curves(self, chosen: Chosen) -> list[Curve]:
        return [rivals[i] for rivals, i in zip(self._curves.values(), chosen, strict=True)]

    def _as_defaults(self, by_name: Mapping[str, Any]) -> dict[str, Any]:
        """Rename the quantities that some site sets for itself to the names of their defaults."""
        return {self._default_names.get(name, name): value for name, value in by_name.items()}

    def _with_moved_sites(self, derivation: Derivation, values: Values) -> Derivation:
        """Return the derivation, changed to use any of the `site_numbers` that `values` replace.

        A site's plain number is no input, but a sensitivity analysis may still nudge it by name.
        """
        for name in values.keys() - self.inputs.parameters.keys():
            _, column_name, position = self.site_numbers[name]
            column: Any = derivation.expressions[column_name]
            numbers = column.numbers.copy()
            numbers[position] = values[name]
            changed = {column_name: replace(column, numbers=numbers)}
            derivation = replace(derivation, expressions=derivation.expressions | changed)
        return derivation

    def _read_kinds(self, programme_keys: ProgrammeKeys) -> None:
        """Read each kind's curves and how many are available, and record their keys."""
        is_by_sex = "animals" not in programme_keys.written
        # The limits that the study sets on the whole programme.
        self._limits = [
            name
            for name in OVERALL_LIMITS
            if name in self._definitions and name not in self.inputs.variables
        ]
        set_by_scenarios = self._with_scenario_columns({site: {} for site in self.sites})
        names = programme_keys.names_referred_to().union(*set_by_scenarios.values())
        self._curves: dict[str, list[Curve]] = {}
        recorded: dict[str, Any] = {}
        donor_of = {k: name for name, donor in programme_keys.donors.items() for k in donor.kinds}
        for name, kind in programme_keys.kinds.items():
            prefix, available = prefix_of(name), f"{prefix_of(name)}_available"
            rivals = self._curves[prefix] = read_curves(prefix, kind.curves, self.inputs, names)
            tables = [{"sex": kind.sex} | curve.keys for curve in rivals]
            recorded[name] = tables if isinstance(kind.curves, list) else tables[0]
            tables[0] |= {"donor": donor_of[name]} if name in donor_of else {}
            if kind.available is not None or available in self.inputs.by_row:
                parameter = availability_of(name)
                self._definitions[available], spelling = self.inputs.read(parameter, kind.available)
                tables[0] |= {} if spelling is None else {"available": spelling}
            elif is_by_sex and (limit := f"max_{name}s") in self._limits:
                # This kind is the whole of its sex, so that sex's maximum serves as `available`.
                self._limits.remove(limit)
                self._definitions[available] = parse(available, limit)
        self.keys |= recorded if is_by_sex else {"animals": recorded}

    def _read_donors(self, programme_keys: ProgrammeKeys) -> None:
        """Read how many animals each donor has available, and record the donors' keys."""
        # For each donor, the flat name of its limit and a mask of its kinds.
        self._donors: dict[str, tuple[str, Mask]] = {}
        for name, donor in programme_keys.donors.items():
            parameter, spelling = availability_of(name), None
            self._donors[name] = parameter.name, np.isin(self.kinds, donor.kinds)
            if donor.available is not None or parameter.name in self.inputs.by_row:
                definition, spelling = self.inputs.read(parameter, donor.available)
                self._definitions[parameter.name] = definition
            recorded = {} if spelling is None else {"available": spelling}
            self.keys.setdefault("donors", {})[name] = recorded

    def _read_sites(self, programme_keys: ProgrammeKeys) -> None:
        """Define a `SiteColumn` for each quantity that any site sets, and record the sites' keys.

        Raise an `InputError` if a site lacks a number that has no default. Warn if the study's own
        value is not used, because every site has one.
        """
        definitions, sites = self._definitions, self._with_scenario_columns(programme_keys.sites)
        # For each quantity that has a column, the name of the study's own value of it.
        self._default_names: dict[str, str] = {}
        # For each of a programme's numbers at a site, the name of the quantity that gives it.
        self._at_site_names: dict[str, str] = {}
        self.keys["sites"] = [{"site": name} for name in sites]
        set_by_sites = {key for table in sites.values() for key in table}
        # For each key such as `Park_transport` that is in use, a mask of the kinds that pay it.
        self._kinds_by_transport = {
            key: np.isin(self.kinds, kinds)
            for key, kinds in programme_keys.kinds_by_transport.items()
            if key in set_by_sites or key in definitions
        }
        defaults = UNSET_AT_A_SITE | dict.fromkeys(self._kinds_by_transport, 0.0)
        required = ("phi", "mu")
        for key, parameter in self._site_parameters.items():
            is_held_by_site = key in defaults or key in required
            # A site's number needs another name if a limit on the whole programme, or one of the
            # user's variables, goes by the same key.
            has_namesake = key in OVERALL or (is_held_by_site and key in self.inputs.variables)
            name = f"{key} by site" if has_namesake else key
            if is_held_by_site:
                self._at_site_names[key] = name
                if name not in definitions and key in defaults:
                    definitions[name] = defaults[key]
            has_default = name in definitions or key in self._curve_parameters
            if key not in set_by_sites and (has_default or key not in required):
                continue
            numbers, named = self._read_column(sites, parameter)
            lacking = [site for site, table in sites.items() if key not in table]
            if lacking and not has_default:
                message = f"{key} is missing for the {listed('site', lacking)}; give it there"
                if key in _RESIDENTS:
                    sex, header = _RESIDENTS[key]
                    message += (
                        f". It is the number of breeding {sex} that live at a site already. If a "
                        f'file has it under another header, add columns = {{ {header} = "{key}" }} '
                        "to sites"
                    )
                raise InputError(message, key=key, value=lacking, allowed="a number for every site")
            if not lacking and not has_namesake and (key in self.keys or self._is_varied(key)):
                warn(f"every site has its own {key}, so the study's is not used")
            default = self._default_names[name] = f"{key} by default"
            definitions[default] = definitions.get(name, 0.0)
            needs = (*named.values(), *[default] * bool(lacking))
            definitions[name] = SiteColumn(
                name, needs, numbers, named, default if lacking else None
            )
        # Counts that are more than plain numbers may need snapping to whole numbers.
        self._computed_counts = [
            key
            for key in (*SITE_LIMITS, "min_founders")
            if getattr(definitions[self._at_site_names[key]], "steps", None)
        ]

    def _with_scenario_columns(self, sites: Sites) -> Sites:
        """Return the sites, with None for each number that a column of the scenarios sets."""
        if not (columns := self.inputs.by_row.keys() - self.inputs.parameters.keys()):
            return sites
        return {
            site: table
            | {k: None for k in self._site_parameters if f"{k}_{prefix_of(site)}" in columns}
            for site, table in sites.items()
        }

    def _is_varied(self, name: str) -> bool:
        """Return whether a quantity is an axis, is uncertain, or is a column of the scenarios."""
        return name in {*self.inputs.axes, *self.inputs.uncertain, *self.inputs.by_row}

    def _name_at_site(self, key: str, site: str) -> str:
        """Return the flat name of a site's number, lengthened if another quantity has that name."""
        name = f"{key}_{prefix_of(site)}"
        while name in self._definitions or name in self._curve_parameters:
            name += "_"
        return name

    def _read_column(self, sites: Sites, parameter: Parameter) -> tuple[Floats, dict[int, str]]:
        """Read what each site gives for one parameter, and record it in the site's keys.

        Return two things. The first holds each site's plain number, or NaN if it has none. A site's
        axis, distribution or expression becomes a quantity of its own, and the second maps the
        site's position to that quantity's name.
        """
        numbers, named, key = np.full(len(sites), np.nan), {}, parameter.name
        for position, (site, table) in enumerate(sites.items()):
            if key not in table:
                continue
            if type(spelling := table[key]) in (int, float) and math.isfinite(spelling):
                numbers[position] = spelling
                spelling = bool(spelling) if key == "include" and spelling in (0, 1) else spelling
            else:
                is_word = isinstance(spelling, str) and spelling.isidentifier()
                if key == "include" and is_word and spelling not in self.inputs.variables:
                    raise restated(not_allowed(key, spelling, parameter.allowed), f"at {site},")
                name = named[position] = self._name_at_site(key, site)
                at_site = renamed(parameter, name, site)
                self._definitions[name], spelling = self.inputs.read(at_site, spelling)
            if spelling is not None:
                self.keys["sites"][position][key] = spelling
        return numbers, named
