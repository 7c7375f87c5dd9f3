"""`sample` gives draws of a study's inputs beside their optima, for use in other tools.

A *draw* is one value of every uncertain input.
"""

import json
import math
from typing import Any

import numpy as np
import xarray as xr

from translocator.analysis.rules.study_points import spread_cells, worked_out
from translocator.arguments.defaults import is_default
from translocator.arguments.study_forms import StudyLike, as_study
from translocator.errors import InputError, warn
from translocator.maps.cost_notes import note_cost
from translocator.maps.sample_design import (
    DEFAULT_SAMPLES,
    DEFAULT_SLOW_SAMPLES,
    Sample,
    require_uncertainty,
)
from translocator.model.parameters import SETTINGS
from translocator.model.result_kinds import ResultKind, marked_as
from translocator.model.result_variables import Regime
from translocator.objective.plan_losses import GivenPlan
from translocator.solver.machine import require_memory
from translocator.study.record_warnings import ANY_PLAN, warn_if_plan_outruns_records
from translocator.study.recording import labelled_axes, study_attrs
from translocator.study.resolving import grid_of
from translocator.study.study import problem_of

# The variables that a given plan adds, with their long names.
_OF_A_PLAN = {
    "plan_value": "return of the given plan",
    "plan_loss": "share of the best return that the given plan loses",
}


def sample(
    study: StudyLike,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
    *,
    plan: Any = None,
    **overrides: Any,
) -> xr.Dataset:
    """Draw a study's uncertain inputs, and find the best plan for each draw.

    `decide` sees the same draws for the same `samples` and `seed`.

    Parameters
    ----------
    study : Study, mapping, str or path
        A study, its keys, its file or a store of it. Its axes become dimensions of the result.
        If nothing is uncertain, the draws are of its cells instead: each cell once, or an even
        spread of them if there are more than `samples`.
    samples : int, default 4096
        How many draws; for a programme the default is 256. They are rounded up to a power of two,
        unless a multiple of 1,024. Where the study's `draws` are its only uncertainty, each row is
        used once, unless this is given and is smaller.
    seed : int, default 0
        The same seed gives the same draws.
    plan : tuple, pandas.DataFrame, str or path, optional
        A plan to score in every draw, as in `stress`: ``(n, k)``, ``(n, k, x)`` or a programme's
        table.
    **overrides
        Keys of the study to replace, such as `budget` or `male_scale`.

    Returns
    -------
    xarray.Dataset
        Along `draw`: each uncertain input, each parameter and variable that is an expression, and
        the variables of `solve`. For a programme they include `moved`, by `site` and `kind`. A draw
        that has no plan is kept, with its `regime`. Then come the columns of any scenarios, and
        `sex_ratio`, which is 0 where there are no females, so that every rule of `rules` and
        `stress` applies. With a `plan` there are also its return `plan_value`, and `plan_loss`,
        which is 1 - `plan_value` / `value`. A plan that cannot be carried out returns 0.

    See Also
    --------
    export : Write it as one table.

    Examples
    --------
    >>> import translocator as tl
    >>> herd = {"distribution": "poisson", "mean": 17}
    >>> male, female = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3)
    >>> study = tl.Study(male, female, phi="0.7 * herd", mu="herd - phi", variables={"herd": herd})
    >>> list(tl.sample(study, 64).to_dataframe().columns[:5])
    ['herd', 'phi', 'mu', 'value', 'male_share']
    """
    study = as_study(study, overrides)
    if study.cells == 1:
        require_uncertainty(study)
    problem = problem_of(study)
    inputs, given = problem.inputs, None if plan is None else GivenPlan.read(study, plan)
    if given and (taken := sorted(_OF_A_PLAN.keys() & inputs.parameters.keys())):
        message = f"the variable {taken[0]!r} needs another name: a plan's result has that name"
        raise InputError(message, key=taken[0], value=taken[0], allowed="a name of its own")
    if is_default(samples) and problem.is_slow:
        samples = DEFAULT_SLOW_SAMPLES
    design = Sample.of(inputs, samples, seed)
    axes = labelled_axes(inputs) if study.uncertain else {}
    count = design.count if study.uncertain else min(design.count, study.cells)
    cells = count * math.prod(axis.size for axis in axes.values())
    variables = {name: problem.variables[name] for name in study.variables}
    sizes = {dim: axis.size for dim, axis in problem.inner_axes.items()}
    numbers_in_optimum = sum(
        math.prod(map(sizes.__getitem__, variable.inner)) for variable in variables.values()
    )
    numbers_beside = len(problem.derived) + len(inputs.by_row) + 1 + 2 * bool(given)
    require_memory(cells, 8 * (numbers_beside + numbers_in_optimum))
    note_cost(study, cells * (1 + bool(given)))
    if study.uncertain:
        draws = design.values(inputs)
        values = {name: axis[..., None] for name, axis in grid_of(study).items()} | draws
    else:
        values = draws = spread_cells(problem, count, design.seed)[0]

    dims, optima = (*axes, "draw"), problem.solve(values, threaded=True)
    quantities = {
        name: (dims, inputs.shown(name, numbers), (SETTINGS | inputs.parameters)[name].attrs)
        for name, numbers in worked_out(problem, values).items()
    }
    data: dict[str, Any] = {
        name: ("draw", inputs.shown(name, drawn), inputs.parameters[name].attrs)
        for name, drawn in draws.items()
    }
    data |= {name: quantities[name] for name in problem.derived}
    data |= {
        name: ((*dims, *variable.inner), optima[name], variable.attrs)
        for name, variable in variables.items()
    }
    data |= quantities
    attrs = {"samples": count, "seed": design.seed} | study_attrs(study)
    if given:
        outcome = zip(_OF_A_PLAN.items(), given.outcome(values, optima["value"]), strict=True)
        data |= {name: (dims, array, {"long_name": words}) for (name, words), array in outcome}
        attrs |= {"plan": json.dumps(given.record()), "notes": "\n".join(given.notes)}
    if unsolved := int((optima["regime"] >= Regime.infeasible).sum()):
        warn(f"{unsolved:,} of {optima['regime'].size:,} draws have no plan; see their regime")
    coords = axes | {"draw": ("draw", np.arange(count), {"long_name": "draw"})}
    result = xr.Dataset(data, coords | problem.inner_axes, attrs)
    warn_if_plan_outruns_records(problem, values, optima, ANY_PLAN)
    if given:
        given.warn_if_beyond_records(values)
    return marked_as(ResultKind.sample, result)
