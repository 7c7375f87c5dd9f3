"""Reading a programme's donors, which are the populations that its kinds of animal come from.

A kind names its `donor`. The donor's table, such as [donors.Park], may say how many animals are
`available` of all its kinds together. A name is *flat* when it joins the donor's to a key, as
`Park_available` and `Park_transport` do.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from translocator.errors import InputError, not_allowed, unknown_name, warn
from translocator.files.tables.raw_cells import plain_name
from translocator.model.programme import MOST_KINDS
from translocator.study.keys.curve_keys import unknown_key_in_table
from translocator.study.programmes.kinds import Kind, check_names, prefix_of


@dataclass
class DonorKeys:
    """The keys of one donor, as the user gave them."""

    # A number, an axis, a distribution, an expression, or None for no limit.
    available: Any = None
    # Whether the study has a table for it. If not, only its kinds name it.
    is_declared: bool = True
    kinds: list[str] = field(default_factory=list)


def read_donors(tables: Any, kinds: Mapping[str, Kind]) -> dict[str, DonorKeys]:
    """Return the donors by name: those of the study's key `donors`, and any others that kinds name.

    A kind may write its donor's name with other capitals, or other marks between the words.
    """
    if not isinstance(tables, Mapping) or not all(isinstance(t, Mapping) for t in tables.values()):
        allowed = "a table for each donor, as in [donors.Park] and then available = 12"
        raise not_allowed("donors", tables, allowed)
    donors = {}
    for name, table in tables.items():
        for key in table.keys() - {"available"}:
            raise unknown_key_in_table(f"donors.{name}", key, ["available"])
        donors[str(name)] = DonorKeys(table.get("available"))
    name_by_plain = {_plain(name): name for name in donors}
    for kind_name, kind in kinds.items():
        if kind.donor is None or kind.donor == "":
            continue
        if type(kind.donor) not in (str, int):
            raise not_allowed(f"{kind_name}.donor", kind.donor, "the name of one donor")
        name = name_by_plain.setdefault(_plain(str(kind.donor)), str(kind.donor))
        donors.setdefault(name, DonorKeys(is_declared=False)).kinds.append(kind_name)
    if donors:
        check_names("donor", donors, MOST_KINDS)
    for kind_name in kinds:
        if name := name_by_plain.get(_plain(kind_name), ""):
            message = (
                f"the donor {name!r} has the name of a kind, so {prefix_of(name)}_available could "
                "be for either; rename one of them"
            )
            raise InputError(message, key="donors", value=name, allowed="names that differ")
    return donors


def check_donors(donors: Mapping[str, DonorKeys], keys_set: Collection[str]) -> None:
    """Refuse a donor that nothing but its kinds names, and warn of one that no kind comes from.

    The first is probably misspelt, and its kinds would escape the limit of the donor that was
    meant. `keys_set` holds the keys that the study or any of its sites sets.
    """
    declared = [name for name, donor in donors.items() if donor.is_declared]
    for name, donor in donors.items():
        has_transport = f"{prefix_of(name)}_transport" in keys_set
        if not donor.is_declared and donor.available is None and not has_transport:
            error = unknown_name("donor", name, declared, "donor")
            advice = f"if it is another donor, add the table [donors.{prefix_of(name)}]"
            message = f"for the kind {donor.kinds[0]}: {error.cause}; {advice}"
            raise InputError(message, key="donor", value=name, allowed=tuple(declared))
    for name in (name for name in declared if not donors[name].kinds):
        warn(f'no kind comes from the donor {name}; give its kinds the key donor = "{name}"')


def _plain(name: str) -> str:
    return plain_name(prefix_of(name))
