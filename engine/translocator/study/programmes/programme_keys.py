"""A programme's keys, sorted into those of its kinds, its donors, its sites and the whole.

Every number has a *flat name*, by which an override, an axis or a column of scenarios refers to
it: `budget` for the whole programme, `bull_scale` for a kind, and `phi_North` for one site. A kind
has one return curve, or a list of *rival* curves. A *variable* is a quantity that the user defines,
and the *recorded keys* are the study as a result holds it, with its tables written out.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from translocator.errors import InputError, not_allowed, restated, unknown_name
from translocator.files.tables.accounting import yes_or_no
from translocator.model.parameters import SETTINGS, Parameter, count
from translocator.model.programme import (
    MOST_PAIRS,
    OVERALL_LIMITS,
    SITE_LIMITS,
    SITE_NUMBERS,
    added_transport,
    availability_key,
)
from translocator.model.scenario import SEXES
from translocator.model.study_labels import without_labels
from translocator.study.inputs.expressions import parse
from translocator.study.inputs.varied_inputs import SCENARIO, renamed, split_label
from translocator.study.keys.curve_keys import (
    MODEL,
    choice_of_curve,
    curve_parameters_of,
    curves_of,
    flat_curve_keys,
    name_in_rival,
    with_curve_key,
)
from translocator.study.keys.entry_keys import varied_entries
from translocator.study.keys.spelling import READING_OPTIONS
from translocator.study.programmes.donors import check_donors, read_donors
from translocator.study.programmes.kinds import prefix_of, read_kinds
from translocator.study.programmes.sites import read_sites, set_include

# The numbers that belong to the programme as a whole.
OVERALL = {name: SETTINGS[name] for name in ("budget", "fixed_cost")} | OVERALL_LIMITS
KEYS = (
    *("model", *OVERALL, *SITE_NUMBERS, "sites", "animals", "donors", *SEXES),
    *("variables", "correlation", "draws", "scenarios", "plot", "block_cells"),
)
# These keys say when a search stops. They are not inputs, so a variable may have the same name.
SEARCH_KEYS = ("gap", "time_limit")
# The value of each of these keys is a table, which may come from a file.
TABLE_KEYS = ("sites", "animals", "draws", "scenarios")
# These keys are for a study of one site. A programme accepts them with these values only, as that
# is the only way in which it can be solved.
_FIXED = {"method": "exact", "split": "equal"}
_OF_ONE_SITE = (*_FIXED, "sex_ratio", "x_points", "extras", "keep")
_OF_ALLOCATE = ("samples", "seed", "workers", "client", "store")
_MOST_SITES_SUGGESTED = 200
# Keys of a kind or a site whose text is no expression.
_TEXT_KEYS = {"site", "name", "donor", "returns", "between", "file", "pass", *READING_OPTIONS}


def is_programme(keys: Mapping[str, Any]) -> bool:
    """Return whether a study's keys describe a programme, and not one site."""
    return any(keys.get(key) is not None for key in ("sites", "animals"))


class ProgrammeKeys:
    """A programme's keys, with its tables read and each flat key moved to its kind or site."""

    def __init__(self, keys: Mapping[str, Any]) -> None:
        """Read the kinds and the sites, and raise an `InputError` for a key that is unknown."""
        # These are the keys as the user wrote them, less any that are None or only label the study.
        self.written = {k: value for k, value in without_labels(keys).items() if value is not None}
        # Sentences that say what became of each column of its tables.
        self.notes: list[str] = []
        self.kinds = read_kinds(self.written, self.notes)
        if not isinstance(variables := self.written.get("variables", {}), Mapping):
            raise not_allowed("variables", variables, "a table, as in [variables]")
        for name, kind in self.kinds.items():
            for key in [key for key in self.written if _flat(key) == f"{prefix_of(name)}_donor"]:
                kind.donor = self.written.pop(key)
        self.donors = read_donors(self.written.get("donors", {}), self.kinds)
        # For each key such as `Park_transport`, the kinds whose animals pay it. A variable of the
        # user's keeps such a name.
        payers = {name: [name] for name in self.kinds} | {
            n: d.kinds for n, d in self.donors.items()
        }
        self.kinds_by_transport = {
            key: kinds
            for name, kinds in payers.items()
            if (key := f"{prefix_of(name)}_transport") not in variables
        }
        # The numbers of a site for which the study may give a default.
        self.site_numbers = SITE_NUMBERS | {k: added_transport(k) for k in self.kinds_by_transport}
        # What a site may set: its numbers, any curve's, and any other name in an expression.
        self.site_parameters = self.site_numbers | SITE_LIMITS | self.curve_parameters
        self.free_names = [
            name for name in self._names_used() if name not in {*self.site_parameters, *KEYS}
        ]
        self.site_parameters |= {n: Parameter(n, n, signed=True) for n in self.free_names}
        self.sites = read_sites(
            self.written.get("sites"), self.site_parameters, list(self.kinds), self.notes
        )
        if len(self.sites) * len(self.kinds) > MOST_PAIRS:
            size = f"{len(self.sites):,} sites times {len(self.kinds)} kinds"
            raise not_allowed("sites", size, f"at most {MOST_PAIRS:,}, which is the limit")
        for key, value in self.written.items():
            if key not in (*KEYS, *SEARCH_KEYS) and not (key in _FIXED and value == _FIXED[key]):
                self._move_to_its_table(key, value)
        for key in (key for key, value in keys.items() if value is None and "include" in key):
            for site in self._sites_meant(key, "include"):
                set_include(self.sites[site], None)
        if self.donors:
            check_donors(self.donors, set(self.written).union(*self.sites.values()))

    @property
    def curve_parameters(self) -> dict[str, Parameter]:
        """The parameters of every kind's curves, by flat name."""
        return {
            f"{prefix_of(name)}_{key}": parameter.of_sex(prefix_of(name))
            for name, kind in self.kinds.items()
            for curve in curves_of(name, kind.curves)
            for key, parameter in curve_parameters_of(name, curve).items()
        }

    def settable(self) -> dict[str, Parameter]:
        """Return, by flat name, all that a column of the scenarios can set."""
        parameters = {"model": MODEL} | self.site_parameters | OVERALL
        for name in (*self.kinds, *self.donors):
            available = availability_of(name)
            parameters[available.name] = replace(available, may_be_blank=True)
        for name, kind in self.kinds.items():
            if isinstance(kind.curves, list):
                choice = choice_of_curve(prefix_of(name), kind.curves)
                parameters[choice.name] = choice
        # A variable may have the name of a limit on the whole programme that is not set.
        parameters |= {
            name: Parameter(name, name, signed=True)
            for name in self.written.get("variables", {})
            if name in OVERALL
        }
        at_sites = {
            name: renamed(parameter, name, site)
            for site in self.sites
            for key, parameter in self.site_parameters.items()
            if (name := f"{key}_{prefix_of(site)}") not in parameters
        }
        return parameters | at_sites

    def quantities(self) -> Iterator[tuple[str, Any]]:
        """Yield the flat name and the given value of each number, axis or expression."""
        keys = (*OVERALL, *self.site_numbers)
        yield from ((key, self.written[key]) for key in keys if key in self.written)
        for name, donor in self.donors.items():
            yield availability_of(name).name, donor.available
        yield from self.written.get("variables", {}).items()
        for name, kind in self.kinds.items():
            for table in (*curves_of(name, kind.curves), {"available": kind.available}):
                written = {**table, **varied_entries(table)}
                yield from ((f"{prefix_of(name)}_{key}", value) for key, value in written.items())
        for site, table in self.sites.items():
            yield from ((f"{key}_{prefix_of(site)}", value) for key, value in table.items())

    def names_referred_to(self) -> set[str]:
        """Return the names that expressions use or that sites set, such as a table's entries."""
        texts = (v for site in self.sites.values() for v in site.values() if isinstance(v, str))
        return {*self._names_used(texts)}.union(*self.sites.values())

    def _names_used(self, further_values: Iterable[Any] = ()) -> list[str]:
        """Return the names of the variables, and every other name that an expression uses.

        A name that is not declared may yet be given by a column of the sites or of the scenarios.
        """
        variables, sites = self.written.get("variables", {}), self.written.get("sites")
        values = [split_label(name, value)[1] for name, value in variables.items()]
        not_numbers = (*TABLE_KEYS, *_FIXED, SCENARIO)
        values += [
            value
            for key, value in self.written.items()
            if key not in not_numbers and not key.endswith("_curve") and _is_number(key, value)
        ]
        values += [kind.available for kind in self.kinds.values()]
        values += [donor.available for donor in self.donors.values()]
        tables = [c for name, kind in self.kinds.items() for c in curves_of(name, kind.curves)]
        tables += [varied_entries(curve) for curve in tables]
        tables += sites if isinstance(sites, list) else []
        for table in (table for table in tables if isinstance(table, Mapping)):
            values += (value for key, value in table.items() if _is_number(key, value))
        names, values = list(variables), [*values, *further_values]
        for text in dict.fromkeys(value for value in values if isinstance(value, str)):
            with suppress(InputError):  # It is reported when the quantity is read.
                names += parse("", text).names
        return list(dict.fromkeys(names))

    def _move_to_its_table(self, key: str, value: Any) -> None:
        """Set a flat key, such as `bull_scale` or `phi_North`, among the keys of its kind or site.

        A site's name may also come first, as in `North_phi`. Raise an `InputError` if the key
        belongs to no kind or site.
        """
        flat = _flat(key)
        if key in self.kinds_by_transport:
            if sites := self._sites_meant(key, "transport"):
                message = (
                    f"{key} could be for the site {sites[0]!r} or for the animals of that name; "
                    f"write transport_{prefix_of(sites[0])}, or give each site its {key}"
                )
                raise InputError(message, key=key, value=value, allowed="a key with one meaning")
            return
        for name, donor in self.donors.items():
            if flat == availability_of(name).name:
                donor.available = value
                return
        for name, kind in self.kinds.items():
            prefix = prefix_of(name)
            rest = flat.removeprefix(f"{prefix}_") if flat.startswith(f"{prefix}_") else ""
            if rest == "available":
                kind.available = value
                return
            if rest in _curve_keys(prefix, kind.curves):
                kind.curves = with_curve_key(prefix, kind.curves, rest, value)
                if rest == "curve" and len(kind.curves) == 1:
                    # A curve that is chosen by itself is certain, whatever its weight was.
                    kind.curves = [{k: v for k, v in kind.curves[0].items() if k != "weight"}]
                return
        for parameter in (name for name in self.site_parameters if name in flat):
            if len(sites := self._sites_meant(key, parameter)) > 1:
                message = (
                    f"{key} could be for {sites[0]!r} or {sites[1]!r}; rename one of those sites"
                )
                raise InputError(message, key=key, value=value, allowed="a key of one site")
            if sites:
                self.sites[sites[0]][parameter] = value
                if parameter == "include":
                    set_include(self.sites[sites[0]], value)
                return
        raise self._unknown_key_error(key, value)

    def _sites_meant(self, key: str, parameter: str) -> list[str]:
        """Return the sites for which a flat key could set this parameter."""
        flat = _flat(key)
        return [
            site
            for site in self.sites
            if flat in (f"{parameter}_{prefix_of(site)}", f"{prefix_of(site)}_{parameter}")
        ]

    def _unknown_key_error(self, key: str, value: Any) -> InputError:
        """Return the error for a key that sets nothing, with advice for the usual mistakes."""
        first_site = prefix_of(next(iter(self.sites)))
        if key in _OF_ONE_SITE:
            message = f"{key} = {value!r:.60} is for a study of one site, and this one has sites"
        elif key in _OF_ALLOCATE:
            message = f"{key} is an argument of allocate, and no key of a study; use allocate"
        elif key == "include":
            message = f"include is a key of one site; give it there, or as include_{first_site}"
        elif key in self.free_names:
            message = f"{key} is not declared in [variables]; set a site's, as {key}_{first_site}"
        else:
            # Comparing a name with those of very many sites would take too long.
            names = self.settable() if len(self.sites) <= _MOST_SITES_SUGGESTED else ()
            known = dict.fromkeys([*KEYS, *SEARCH_KEYS, *self.curve_parameters, *names])
            error = unknown_name("key of a programme", key, known, key)
            return restated(error, value=value)
        return InputError(message, key=key, value=value, allowed="a key of a programme")


def availability_of(name: str) -> Parameter:
    """Declare how many animals are available of one kind, or from one donor."""
    return count(availability_key(name), f"{name} available")


def _flat(key: str) -> str:
    """Return a key's flat name, such as `Park_available` for `donors.Park.available`."""
    return prefix_of(key).removeprefix("animals_").removeprefix("sites_").removeprefix("donors_")


def _is_number(key: Any, value: Any) -> bool:
    """Return whether a key holds a number, so that any text in it is an expression."""
    is_include = "include" in str(key).casefold() and isinstance(value, str)
    return key not in _TEXT_KEYS and not (is_include and yes_or_no(value) is not None)


def _curve_keys(prefix: str, curves: Any) -> set[str]:
    """Return what may follow a kind's name in the flat name of a key of its curve or curves."""
    if not isinstance(curves, list):
        return set(curve_parameters_of(prefix, curves))
    names = {"curve"}
    for label, curve in zip(choice_of_curve(prefix, curves).labels, curves, strict=True):
        for key in curve_parameters_of(prefix, curve):
            names |= {key, name_in_rival(key, label)}
    return names


def flat_programme(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return a programme's recorded keys with no nesting, so that two can be compared by key."""
    tables = ("animals", "sites", "donors", *SEXES)
    flat = {key: value for key, value in keys.items() if key not in tables}
    for name, donor in keys.get("donors", {}).items():
        flat |= {f"{prefix_of(name)}_{key}": value for key, value in donor.items()}
    kinds = recorded_kinds(keys)
    flat |= {"animals": list(kinds), "sites": [site["site"] for site in keys["sites"]]}
    for name, kind in kinds.items():
        flat |= flat_curve_keys(prefix_of(name), kind)
    sites = map(_with_exclusion_as_a_limit, keys["sites"])
    return flat | {f"{k} at {site['site']}": v for site in sites for k, v in site.items()}


def _with_exclusion_as_a_limit(site: Mapping[str, Any]) -> dict[str, Any]:
    """Return a site's keys with `include = false` as a limit of no animals, which means the same.

    Older stores record a locked-out site in that way, and so still match their study's file.
    """
    is_excluded = site.get("include") == 0 and isinstance(site.get("max_animals", 0), int | float)
    if not is_excluded:
        return dict(site)
    return {key: value for key, value in site.items() if key != "include"} | {"max_animals": 0.0}


def recorded_kinds(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return each kind's recorded keys by name, from `animals` or else from `male` and `female`."""
    return dict(keys.get("animals") or {sex: keys[sex] for sex in SEXES if sex in keys})
