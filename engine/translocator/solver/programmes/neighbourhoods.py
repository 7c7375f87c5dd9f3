"""Finding good plans early, by searching a few sites while the others keep what they have.

The main search bounds the return closely long before it happens on a plan that uses up the money
and the animals. So now and then a few sites are freed, and given all that the others leave. That is
a small programme, which the same kernels search in a few milliseconds (large neighbourhood search).
Any plan that comes of it is only proposed to the main search, so no bound rests on this module.

A *plan* here has a column for each site, as in kernels/programmes/programme_records.py.
"""

import numpy as np
from numpy.typing import NDArray

from translocator.kernels import layout
from translocator.kernels.programmes.programme_records import HIGH, KINDS, LOW, MONEY, USED
from translocator.model.parameters import Floats
from translocator.solver.programmes.programme_workspace import Workspace

_FREED_SITES = 8
# A neighbourhood is searched to this gap, or until it has had this much work for each kind.
_GAP, _WORK_PER_KIND = 1e-6, 6e5


def search_neighbourhoods(main: Workspace, work: float, rng: np.random.Generator) -> None:
    """Spend about `work` on neighbourhoods, just after the main search has split a node.

    They take turns to start from the master problem's solution, with its undecided sites freed, and
    from the best plan so far.
    """
    sites, master = len(main.problem.sites), main.master
    if sites <= 1.25 * _FREED_SITES:  # A neighbourhood would be nearly the whole search.
        return
    undecided = master.basic_owners[(master.basic_owners >= 0) & (master.basic_owners < sites)]
    relaxed = master.columns[np.arange(sites), master.key_slots[:sites]]
    for turn in range(max(int(work / (_WORK_PER_KIND * len(main.kind_order))), 2)):
        best = main.incumbents.scores["value"].argmax()
        if turn % 2 and main.incumbents.scores["value"][best] > 0:
            plan = main.incumbents.plans[best]
            # Sites at which the plan departs from the master's solution are the likeliest to gain.
            departs = (plan[:, USED:KINDS] != relaxed[:, USED:KINDS]).any(1)
            odds = 1 + departs * sites / max(departs.sum(), 1)
            freed = rng.choice(sites, _FREED_SITES, replace=False, p=odds / odds.sum())
        else:
            plan = relaxed
            freed = np.union1d(undecided, rng.choice(sites, _FREED_SITES // 2, replace=False))
        if (completed := _complete(main, plan, freed)) is not None:
            main.propose(completed)


def _complete(main: Workspace, plan: Floats, freed: NDArray[np.intp]) -> Floats | None:
    """Return the plan with the best columns found for the `freed` sites, or None if none fit."""
    problem, kinds = main.problem, len(main.kind_order)
    plan = plan.copy()
    plan[freed] = 0.0
    spends = problem.curves["cost"] + plan[:, problem.first_y : -1]
    funds = problem.funds - (plan[:, KINDS : KINDS + kinds] * spends).sum()
    funds -= plan[:, USED] @ problem.sites["cost"]
    if funds <= 0:
        return None
    # The step counts limit nothing and would only slow so small a search, so they are left out.
    first_step = KINDS + kinds + problem.limit_uses.shape[1]
    fields = np.r_[:first_step, problem.first_y : problem.first_y + kinds]
    box = np.ascontiguousarray(main.boxes[0][:, np.append(freed, -1)][..., fields])
    # The freed sites share what the others leave of each total. A lower limit of -1 means none.
    box[:, -1, USED:first_step] -= plan[:, USED:first_step].sum(0)
    box[LOW, -1, USED:first_step] = np.maximum(box[LOW, -1, USED:first_step], -1)
    box[HIGH, -1, MONEY] = funds * (1 + layout.ROUNDING) / problem.money_unit
    curves = problem.curves[freed]
    curves["first_step"] = 0
    part = problem._replace(
        sites=problem.sites[freed],
        curves=curves,
        limit_uses=problem.limit_uses[freed],
        first_y=first_step,
        funds=float(funds),
    )
    search = Workspace.for_problem(main.kind_order, part, main.inputs[freed], box, wanted=1)
    search.search["gap"] = _GAP
    search.begin()
    while not search.is_finished and search.work < _WORK_PER_KIND * kinds and search.make_room():
        search.advance(_WORK_PER_KIND * kinds - search.work)
    if search.incumbents.scores["value"][0] < 0:
        return None
    plan[np.ix_(freed, np.append(fields, -1))] = search.incumbents.plans[0]
    return plan
