"""A programme in the form that the kernels take: its sites and curves, and the box of its limits.

A *column* is what one site gets, and its *fields* are money, counts of sites and animals, and the
spends. A *box* holds limits on those fields, as `box[LOW or HIGH, site, field]`, with a last row
for the totals over all sites. kernels/programmes/programme_records.py gives the whole layout. The
kernels have the male kinds first, and `kind_order` gives each of their kinds' index in the study.
"""

from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from translocator.kernels import layout
from translocator.kernels.curves.shared_rows import TableRows
from translocator.kernels.programmes.programme_records import (
    ANIMALS,
    FEMALES,
    HIGH,
    KINDS,
    MALES,
    SITE,
    SITE_CURVE,
    USED,
    Problem,
)
from translocator.model.forms import form_of
from translocator.model.parameters import Floats
from translocator.model.programme import MOST_SITES, Programme, SharedLimit
from translocator.model.scenario import SEXES
from translocator.solver.one_site.cell_workspace import declare_family

# Each step count is one more row of the simplex method's basis.
_MOST_STEP_COUNTS = 64


class LimitFields(NamedTuple):
    """A programme's shared limits, each with the field of a column that counts towards it."""

    fields: list[tuple[int, SharedLimit]]
    # By site, further limit and kind: what one animal uses. After the kinds comes the site's use.
    further_uses: Floats
    # By kind: how many step counts it has. Their fields come after those of the further limits.
    step_counts: NDArray[np.intp]


def steps_worth_counting(programme: Programme) -> NDArray[np.intp]:
    """Return how many step counts each kind should have in a hard search, in the study's order.

    A table of steps gets one for each row after its first, unless the kind has so few animals that
    a split at one site does as well. No kind gets any if they would slow each round too much.
    """
    rows = [curve.kernel_table().shape[1] * curve.has_steps for curve in programme.curves]
    animals = np.minimum(programme.available, programme.most_moved.sum(0))
    steps = np.maximum(np.subtract(rows, 1), 0) * (animals > 2)
    return np.asarray(steps * (steps.sum() <= _MOST_STEP_COUNTS))


def limit_fields(
    programme: Programme, kind_order: NDArray[np.intp], counts_steps: bool
) -> LimitFields:
    """Find the field of each shared limit. One that is on none of the counts gets a new field."""
    sites, kinds = len(programme.sites), len(kind_order)
    known_fields = dict(_fields_of_counts(tuple(programme.is_male.tolist())))
    fields: list[tuple[int, SharedLimit]] = []
    further_uses: list[Floats] = []
    for limit in programme.shared_limits:
        is_alike_at_all_sites = np.ndim(limit.per_animal) < 2 and np.ndim(limit.per_site) == 0
        uses = np.empty((1 if is_alike_at_all_sites else sites, kinds + 1))
        uses[:, :-1], uses[:, -1] = limit.per_animal, limit.per_site
        if uses.tobytes() not in known_fields:
            known_fields[uses.tobytes()] = KINDS + kinds + len(further_uses)
            further_uses.append(uses[:, [*kind_order, kinds]])
        fields.append((known_fields[uses.tobytes()], limit))
    limit_uses = np.empty((sites, len(further_uses), kinds + 1))
    for index, uses in enumerate(further_uses):
        limit_uses[:, index] = uses
    steps = steps_worth_counting(programme)[kind_order] if counts_steps else np.zeros(kinds, int)
    return LimitFields(fields, limit_uses, steps)


@lru_cache(64)
def _fields_of_counts(is_male: tuple[bool, ...]) -> dict[bytes, int]:
    """Return the field of each count, by the bytes of what each kind and then the site adds to it.

    The kinds are in the study's order. A kind's own field is preferred to that of its sex.
    """
    males, animals = np.array([*is_male, 0.0]), np.array([1.0] * len(is_male) + [0.0])
    counts = {USED: 1 - animals, ANIMALS: animals, MALES: males, FEMALES: animals - males}
    kind_order = np.argsort(np.logical_not(is_male), kind="stable")
    counts |= dict(enumerate(np.eye(len(animals))[kind_order], start=KINDS))
    return {uses.tobytes(): field for field, uses in counts.items()}


def first_box(
    programme: Programme, kind_order: NDArray[np.intp], limits: LimitFields, moved: Floats | None
) -> Floats:
    """Return the box of the programme's own limits, with the counts fixed if `moved` is given.

    The limit on the total of money is left for the caller, since its unit depends on this box.
    """
    most, kinds = programme.most_moved[:, kind_order], len(kind_order)
    first_step = KINDS + kinds + limits.further_uses.shape[1]
    first_y = first_step + limits.step_counts.sum()
    box = np.zeros((2, len(most) + 1, first_y + kinds))
    (low, high), (total_low, total_high) = box[:, :-1], box[:, -1]
    counts, is_male = slice(KINDS, KINDS + kinds), programme.is_male[kind_order]
    high[:, counts], high[:, first_y:] = most, np.inf
    low[:, USED], high[:, USED] = programme.must_be_used, 1
    low[:, ANIMALS] = programme.fewest_if_used
    if first_y > KINDS + kinds:
        # No site can hold 1e15 animals, and a finite count keeps 0 times it at 0.
        fullest = np.column_stack([np.minimum(most, 1e15), np.ones(len(most))])
        high[:, KINDS + kinds : first_step] = np.einsum("slk,sk->sl", limits.further_uses, fullest)
        high[:, first_step:first_y] = np.repeat(most, limits.step_counts, axis=1)
    for field, sex, is_of_sex in zip((MALES, FEMALES), SEXES, (is_male, ~is_male), strict=True):
        low[:, field] = programme.at_site[f"min_{sex}s"]
        high[:, field] = np.minimum(programme.at_site[f"max_{sex}s"], most[:, is_of_sex].sum(1))
    high[:, ANIMALS] = np.minimum(programme.at_site["max_animals"], most.sum(1))
    # A total with no limit gets one just beyond any plan's reach, which keeps its dual price at 0.
    cheapest = programme.least_costs.min()
    affordable = np.floor(programme.funds / cheapest) + 1 if cheapest else np.inf
    total_low[USED:first_y], total_high[USED:first_y] = -1, high[:, USED:first_y].sum(0) + 1
    total_high[USED : KINDS + kinds] = np.minimum(total_high[USED : KINDS + kinds], affordable + 1)
    for field, limit in limits.fields:
        total_low[field] = max(total_low[field], limit.least or -1)
        total_high[field] = min(total_high[field], limit.most)
    if moved is not None:
        low[:, counts] = moved[:, kind_order]
        high[:, counts] = np.minimum(moved[:, kind_order], most)
        low[:, USED] = high[:, USED] = moved.any(1)
    return box


def problem_and_inputs(
    programme: Programme, kind_order: NDArray[np.intp], limits: LimitFields, box: Floats
) -> tuple[Problem, Floats]:
    """Return the programme as the kernels hold it, and the curves' parameters by site and kind.

    The kernel `begin` later fills in the curves' records from those parameters.
    """
    shape = site_count, kind_count = len(programme.sites), len(kind_order)
    curves = np.zeros(shape, SITE_CURVE)
    inputs = np.zeros((*shape, layout.FEMALE))  # That is the number of parameters of one curve.
    limit_uses, steps = limits.further_uses, limits.step_counts
    if steps.any():
        first_steps = KINDS + kind_count + limit_uses.shape[1] + np.cumsum(steps) - steps
        curves["first_step"] = np.where(steps > 0, first_steps, 0)
    curves["transport"] = programme.transport[:, kind_order]
    # The tables are laid end to end, and curves with the same table share its rows.
    tables, first_rows, row_count = [np.empty((2, 0))], {}, 0
    for kind, curve in enumerate(programme.curves[i] for i in kind_order):
        declare_family(curves[:, kind], curve, rows=1)
        # This has one table for all the sites, or else one for each.
        by_site = np.atleast_3d(curve.kernel_table()).transpose(2, 0, 1)
        for table in by_site:
            if table.tobytes() not in first_rows:
                first_rows[table.tobytes()], row_count = row_count, row_count + table.shape[1]
                tables.append(np.array([table[0] - table[0, :1], table[1]]))
        curves["first_row"][:, kind] = [first_rows[table.tobytes()] for table in by_site]
        curves["end_row"][:, kind] = curves["first_row"][:, kind] + by_site.shape[-1]
        for row, number in (curve.kernel_rows() | {layout.FORM: form_of(curve)}).items():
            inputs[:, kind, row] = number
    sites, at_site = np.zeros(site_count, SITE), programme.at_site
    for name in ("phi", "mu", "priority"):
        sites[name] = at_site[name]
    sites["cost"] = at_site["site_cost"]
    # This holds all that tells one kind at one site from another, by site and kind.
    names = ("family", "first_row", "counts_at_packaging", "transport")
    columns = [inputs, limit_uses[..., :-1].swapaxes(1, 2), *(curves[n][..., None] for n in names)]
    traits = np.concatenate(columns, axis=2)
    sites["twin_code"] = _twin_codes(
        np.array([sites[name] for name in ("phi", "mu", "priority", "cost")]).T,
        limit_uses[..., -1],
        traits.reshape(site_count, -1),
        *box[:, :-1],
    )
    kind_twin_codes = _twin_codes(
        programme.is_male[kind_order, None],
        box[:, -1, KINDS : KINDS + kind_count].T,
        traits.swapaxes(0, 1).reshape(kind_count, -1),
    )
    typical_animals = max(box[HIGH, -1, ANIMALS] / 2, 1)
    problem = Problem(
        sites=sites,
        curves=curves,
        rows=TableRows(*np.concatenate(tables, axis=1)),
        kind_twin_codes=kind_twin_codes,
        limit_uses=limit_uses,
        first_y=box.shape[-1] - kind_count,
        male_kinds=int(programme.is_male.sum()),
        is_model2=programme.model == 2,
        funds=programme.funds,
        money_unit=programme.funds / typical_animals or 1.0,
    )
    return problem, inputs


def _twin_codes(*traits: NDArray[Any]) -> NDArray[np.int64]:
    """Return a random code for each row of the arrays, shared by rows that are equal in all."""
    numbers: dict[bytes, int] = {}
    rows = np.concatenate(traits, axis=1)
    indices = [numbers.setdefault(row.tobytes(), len(numbers)) for row in rows]
    return _random_codes()[indices]


@cache
def _random_codes() -> NDArray[np.int64]:
    """Return distinct codes, the same on every run, below the prime that plans are hashed with."""
    return np.random.default_rng(0).choice(2**31 - 2, MOST_SITES, replace=False) + 1
