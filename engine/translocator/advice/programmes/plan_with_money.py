"""Adding to a programme's best plan all that is needed to pay it, and to put it into words.

A plan is `moved`, the numbers of animals, and `spend`, the money for each, both by site and kind. A
plan *as paid* has its spends rounded so that they can be written down. In a *free mix*, animals of
several kinds can trade sites at no loss.
"""

from typing import Any

import numpy as np
import xarray as xr

from translocator.arguments.recorded_studies import keys_in_attrs
from translocator.model.programme import Programme
from translocator.model.result_kinds import ResultKind, marked_as
from translocator.solver.labelled_arrays import label_axis
from translocator.solver.programmes.equal_plans import free_mixes
from translocator.solver.programmes.programme_scoring import allocation_as_paid, payment_of
from translocator.solver.programmes.programme_search import Allocation
from translocator.study.study import programme_of, recorded_study

# This gives each variable's dimensions and long name.
Declarations = dict[str, tuple[tuple[str, ...], str]]
BY_GROUP = ("site", "kind")
_VARIABLES: Declarations = {
    "funds": ((), "budget less the fixed cost"),
    "available": (("kind",), "animals available"),
    "transport": (("site",), "transport for each animal"),
    "animal_transport": (BY_GROUP, "transport for each animal, with its kind's and its donor's"),
    "site_cost": (("site",), "cost of using the site"),
    "paid_spend": (BY_GROUP, "spend on each animal, as it can be paid"),
    "paid_value": ((), "return as paid"),
    "paid_site_value": (("site",), "return from the site as paid"),
    "free_mix": (BY_GROUP, "number shared by animals that can trade sites at no loss, or 0"),
    "from_donor": (("kind",), "donor that the kind comes from"),
    "donor_available": (("donor",), "animals available from the donor"),
    "donor_moved": (("donor",), "animals moved from the donor"),
}


def with_variables(
    result: xr.Dataset, values: dict[str, Any], declared: Declarations
) -> xr.Dataset:
    """Return a result as an appraisal with more variables, each with its dimensions and name."""
    variables = {
        key: (declared[key][0], array, {"long_name": declared[key][1]})
        for key, array in values.items()
    }
    return marked_as(ResultKind.appraisal, result.assign(variables))


def with_money(result: xr.Dataset, programme: Programme, plan: Allocation) -> xr.Dataset:
    """Return the result of `allocate` for one plan, with its money, donors and free mixes."""
    paid = payment_of(programme, plan.moved, result["spend"].values, plan.value)
    as_paid = allocation_as_paid(programme, plan.moved, paid.spends)
    free_mix = np.zeros(plan.moved.shape, np.int32)
    for number, mix in enumerate(free_mixes(programme, plan), 1):
        free_mix[np.ix_(*mix)] = number
    values = {
        "funds": programme.funds,
        "available": programme.available,
        **{name: programme.at_site[name] for name in ("transport", "site_cost")},
        "animal_transport": programme.transport,
        "paid_spend": paid.spends,
        "paid_value": paid.value,
        "paid_site_value": programme.site_values(as_paid.moved, as_paid.surplus),
        "free_mix": free_mix,
    }
    result = result.assign_coords(sex=("kind", np.where(programme.is_male, "male", "female")))
    if donors := programme.donors:
        values["from_donor"] = from_donor = np.full(len(programme.kinds), "", object)
        for donor in donors:
            from_donor[donor.kinds] = donor.name
        values["donor_available"] = [donor.available for donor in donors]
        values["donor_moved"] = [int(plan.moved[:, donor.kinds].sum()) for donor in donors]
        names = [donor.name for donor in donors]
        result = result.assign_coords(donor=label_axis("donor", names, "donor"))
    return with_variables(result, values, _VARIABLES)


def with_recorded_money(cell: xr.Dataset) -> xr.Dataset:
    """Return one cell of a result as `with_money` does, using the study that the result records.

    The cell has a scalar coordinate for each of that study's inputs.
    """
    problem = programme_of(recorded_study(keys_in_attrs(cell.attrs)))
    inputs, cell = problem.inputs, cell.compute()
    points = {name: cell[name].item() for name in (*inputs.axes, *inputs.uncertain)}
    points |= {name: labels.index(points[name]) for name, labels in inputs.labels.items()}
    programme = problem.programme(points)
    moved = cell["moved"].values.astype(float)
    surplus = np.maximum(cell["spend"].values - programme.entry_costs, 0)
    plan = Allocation(float(cell["value"]), moved, surplus, bool(cell["attained"]))
    return with_money(cell, programme, plan)
