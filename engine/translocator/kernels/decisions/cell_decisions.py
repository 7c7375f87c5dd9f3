"""The entry points that choose plans and score them, for many cells and many runs of draws.

A plan is a row of n males, k females, the males' share x, and 1 if males are the first to be cut
(see `plan_boxes.py`). The *cells* have the same draws, and differ only in their resident females
and males. `populations` has a row of φ and μ for each cell, or of NaN if those are in the draws.
For regrets, `optima` has each cell's best return in each draw. No cell's result depends on the
other cells.

The worst regret and the CVaR depend on a plan's worst draws alone, and leaving draws out can only
raise them. So they are searched for on a few *active* draws, which bounds every plan. If the plan
that is found scores as well on all the draws, it is the best. If not, its worst draws join in.
"""

import math

from translocator.kernels.compiling import compiled, kernel
from translocator.kernels.decisions.bills_first_means import is_full
from translocator.kernels.decisions.box_tree import (
    Limits,
    Tree,
    clear_tree,
    limits_of,
    limits_of_some,
)
from translocator.kernels.decisions.criterion_bounds import mean_of, score_boxes
from translocator.kernels.decisions.plan_boxes import CVAR, EXPECTED, MINIMAX_REGRET, Boxes, Scoring
from translocator.kernels.decisions.robust_search import (
    begin_search,
    one_plan,
    run_search,
    try_guess,
)
from translocator.kernels.decisions.selected_draws import (
    Problem,
    Selection,
    padded,
    select,
    select_run,
    set_funds,
    set_optima,
)
from translocator.kernels.decisions.tails import tail_edge
from translocator.kernels.structs import Array, Search
from translocator.kernels.vectors.lanes import GROUP, WIDTH, lane, load, maximum

# A tree with more nodes than this is cleared before the next search, which bounds its memory.
KEPT_NODES = 1 << 14
# After this many searches on active draws, the next takes all the draws.
_MOST_ROUNDS = 12
# A plan's worst draws are this many times its tail, and at least this many.
_TAILS_ACTIVE, _FEWEST_ACTIVE = 1.5, 12
# Two sums over the same draws may differ by this share of the scale, through rounding.
_SUM_ROUNDING = 1e-14


@kernel
def choose_plans(
    problem: Problem,
    populations: Array,
    optima: Array,
    scales: Array,
    guesses: Array,
    stages: Array,
    tree: Tree,
    searches: Array,
    choices: Array,
) -> None:
    """Fill `choices`, by run and cell, with the best plan, its score and a bound.

    `scales` has each cell's `scale` for its SEARCH, whose record is `searches[0]`. `guesses` has a
    good plan for each cell, or n = -1 if there is none. The call returns early if it is cancelled
    or out of nodes, and a call with a larger tree goes on from there.
    """
    search, cells = searches[0], len(populations)
    for run in range(search.searches_done // cells, len(choices)):
        draws = select_run(problem, run)
        limits = limits_of(problem, draws)
        first_cell = search.searches_done - run * cells
        for cell in range(first_cell, cells):
            if cell == first_cell or search.nodes > KEPT_NODES or is_full(tree, search):
                clear_tree(tree, limits, search)
            scoring, search.scale = _scoring(problem, draws, populations[cell]), scales[cell]
            guess, is_found = guesses[cell], draws.size == 0
            if problem.criterion != EXPECTED and not is_found:
                is_found = _search_active_draws(
                    problem, draws, scoring, limits, tree, search, stages, guess, optima[cell]
                )
                if problem.pays_bills_first:  # The tree was made for the active draws.
                    clear_tree(tree, limits, search)
            else:
                begin_search(search)
                if guess[0] >= 0 and not is_found:
                    try_guess(problem, draws, scoring, limits, search, guess)
            if not is_found:
                run_search(problem, draws, scoring, limits, tree, search, stages)
            if search.cancelled or search.is_out_of_nodes:
                return
            choice = choices[run, cell]
            choice[0], choice[1], choice[2] = search.n, search.k, search.x
            choice[3], choice[4], choice[5] = search.cuts_males, search.score, search.bound
            search.searches_done += 1


@compiled
def _scoring(problem: Problem, draws: Selection, population: Array) -> Scoring:
    """Return how a cell scores plans. The worst regret has a tail of one draw."""
    tail_draws = problem.tail * draws.size if problem.criterion == CVAR else 1.0
    return Scoring(population[0], population[1], tail_draws)


@compiled
def _search_active_draws(
    problem: Problem,
    draws: Selection,
    scoring: Scoring,
    limits: Limits,
    tree: Tree,
    search: Search,
    stages: Array,
    guess: Array,
    optima: Array,
) -> bool:
    """Search on ever more active draws, and return whether that has proved a plan to be the best.

    The first are the worst draws of `guess`. If there is no guess, or the method saves nothing or
    cannot finish in the first stage, `search` is left ready to begin on all the draws.
    """
    if problem.criterion == MINIMAX_REGRET:
        set_optima(problem, draws, optima)
    worst = max(math.ceil(_TAILS_ACTIVE * scoring.tail_draws), _FEWEST_ACTIVE)
    start, count = padded(draws.size, GROUP), 0
    plan = one_plan(guess[0], guess[1], guess[2], guess[3])
    for _ in range(_MOST_ROUNDS if guess[0] >= 0 and 2 * worst <= draws.size else 0):
        score = lane(score_boxes(problem, draws, scoring, plan, -math.inf, False).trial_score, 0)
        if score == -math.inf:  # It breaks a minimum in a draw that is not active.
            break
        if count and score >= search.score - _SUM_ROUNDING * search.scale:
            search.score = score
            return True
        earlier, count = count, _add_worst_draws(problem, draws, start, count, worst)
        if count == earlier or 2 * count > draws.size:
            break
        active = select(problem, start, count)
        if problem.criterion == MINIMAX_REGRET:
            set_optima(problem, active, optima)
        begin_search(search)
        active_limits = limits
        if problem.pays_bills_first and limits.has_certain_minimums:
            # Animals that these draws always cut change nothing in them, and would only make ties.
            active_limits = limits_of_some(problem, active, limits)
            clear_tree(tree, active_limits, search)
        is_finished = run_search(problem, active, scoring, active_limits, tree, search, stages[:1])
        if not is_finished or search.score == -math.inf:
            break
        plan = one_plan(search.n, search.k, search.x, search.cuts_males)
    begin_search(search)
    return False


@compiled
def _add_worst_draws(problem: Problem, draws: Selection, start: int, count: int, worst: int) -> int:
    """Make the `worst` draws of the plan that was scored last active, and return how many now are.

    The `count` active draws are listed in `problem.indices` from `start` on, in rising order.
    """
    values, indices, is_active = problem.values[0], problem.indices, problem.scratch
    edge, _ = tail_edge(values, draws.size, float(worst), problem.scratch)
    places_on_edge, listed = worst, 0
    for i in range(draws.size):
        places_on_edge -= values[i] < edge
    for i in range(draws.size):
        was_active = listed < count and indices[start + listed] == indices[i]
        listed += was_active
        is_on_edge = values[i] == edge and places_on_edge > 0
        places_on_edge -= is_on_edge
        is_active[i] = was_active | is_on_edge | (values[i] < edge)
    count = 0
    for i in range(draws.size):
        indices[start + count] = indices[i]
        count += is_active[i] > 0
    return count


@kernel
def score_plans(
    problem: Problem,
    populations: Array,
    optima: Array,
    other_funds: Array,
    plans: Array,
    searches: Array,
    scores: Array,
    values: Array,
) -> None:
    """Score up to four plans for each run and cell. `searches[0]` is there only to be cancelled.

    `plans` has the shape (runs, cells, plans, 4). `scores`, of shape (2, runs, cells, plans), gets
    each plan's score, and its mean value with no regard to minimums. Both are left as they are for
    a plan with n = -1, or in a run with no valid draw. Unless `values` has no columns, it gets the
    value of each cell's first plan in each draw. Unless `other_funds` is empty, it has for each
    cell the funds to use in place of the draws' own.
    """
    count, ends = plans.shape[2], problem.scratch
    for run in range(len(plans)):
        draws = select_run(problem, run)
        for cell in range(len(populations) if draws.size else 0):
            if searches[0].cancelled:
                return
            if problem.criterion == MINIMAX_REGRET:
                set_optima(problem, draws, optima[cell])
            if len(other_funds):
                set_funds(problem, draws, other_funds[cell])
            for i in range(WIDTH):
                for field in range(4):
                    ends[field * WIDTH + i] = plans[run, cell, i, field] if i < count else -1.0
            n, k, x = load(ends, 0), load(ends, WIDTH), load(ends, 2 * WIDTH)
            x, cuts_males = maximum(x, 0.0), load(ends, 3 * WIDTH)
            boxes = Boxes(maximum(n, 0.0), n, maximum(k, 0.0), k, x, x, cuts_males)
            scoring = _scoring(problem, draws, populations[cell])
            trial_scores = score_boxes(problem, draws, scoring, boxes, -math.inf, False).trial_score
            for i in range(count):
                if lane(n, i) >= 0:
                    scores[0, run, cell, i] = lane(trial_scores, i)
                    scores[1, run, cell, i] = mean_of(problem.values[i], draws.size)
            for i in range(values.shape[1]):
                values[cell, i] = problem.values[0, i]
