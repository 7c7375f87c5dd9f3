"""The public interface as JSON data. At a release, freeze it beside this file:

python -m tests.release.snapshot > tests/release/interfaces/COMMIT.json

It has four parts: the public names with their arguments, the commands with their options, the
variables of each function's result, and what each study file in `studies/` means.
"""

import builtins
import inspect
import json
import tempfile
from functools import cache
from pathlib import Path

import pandas as pd
import xarray as xr
from typer.main import get_command

import translocator as tl
from tests.support import FEMALE, MALE, study, uniform
from translocator.cli.app import app

STUDIES = Path(__file__).with_name("studies")
SITE = {"phi": 12, "mu": 5}
EXTRAS = ["margin", "regret_model2", "regret_model3"]
STEPS = tl.Step(0.025, 4, 0.2), tl.Step(0.05, 1, 0.05)

PLANE = {"phi": [2, 20], "mu": [4, 5]}
UNCERTAIN_MAP = {"phi": uniform(0, 30), "mu": [4, 5]}
PROGRAMME = {
    "male": MALE,
    "female": FEMALE,
    "sites": [{"site": "Hill", "phi": 2, "mu": 5}, {"site": "Vale", "phi": 20, "mu": 5}],
    "max_males": 2,
}
ROWS = pd.DataFrame({"site": ["Hill", "Vale"], "phi": [2, 20]})
GIVEN_PLAN = pd.DataFrame({"site": ["Vale"], "male": [1], "female": [2]})
# The manual leaves these out: the first three serve the compiled solver, and the rest are tuple's.
UNDOCUMENTED_MEMBERS = ("kernel_rows", "kernel_table", "code", "count", "index")


def stored():
    """Return the map that `run` writes to a store."""
    with tempfile.TemporaryDirectory() as folder:
        return tl.run(study(phi=[2, 20], extras=EXTRAS), folder).compute()


RESULTS = {
    "solve": lambda: tl.solve(MALE, FEMALE, phi=[2, 20], mu=5, extras=EXTRAS),
    "solve, any split": lambda: tl.solve(MALE, FEMALE, **SITE, split="any"),
    "evaluate": lambda: tl.evaluate(MALE, FEMALE, **SITE, n_males=1, n_females=1, male_share=[0.5]),
    "alternatives": lambda: tl.alternatives(MALE, FEMALE, **SITE),
    "lattice": lambda: tl.lattice(MALE, FEMALE, **SITE, x_points=3),
    "profile": lambda: tl.profile(MALE, FEMALE, **SITE, x_points=3),
    "run": stored,
    "boundaries": lambda: tl.boundaries(study(phi=[2, 20]), "phi"),
    "elasticities": lambda: tl.elasticities(MALE, FEMALE, **SITE),
    "stability": lambda: tl.stability(MALE, FEMALE, **SITE),
    "variance_shares": lambda: tl.variance_shares(tl.solve(MALE, FEMALE, phi=[2, 20], mu=5)),
    "sobol": lambda: tl.sobol(study(phi=uniform(0, 30)), samples=32, second_order=True),
    "decide": lambda: tl.decide(study(phi=uniform(0, 30)), samples=8),
    "a rule": lambda: tl.theory.step_step_rule(*STEPS, sex_ratio=[1, 2]),
    "recommend": lambda: tl.recommend(study()),
    "recommend, any split": lambda: tl.recommend(study(split="any")),
    "solve_table": lambda: tl.solve_table(study(), ROWS),
    "solve_table, money": lambda: tl.solve_table(study(), ROWS, money=True),
    "sample": lambda: tl.sample(study(**UNCERTAIN_MAP), samples=8),
    "shapley": lambda: tl.shapley(study(phi=uniform(0, 30), mu=uniform(4, 6)), samples=32),
    "shapley, map": lambda: tl.shapley(study(**UNCERTAIN_MAP), samples=32),
    "sobol, map": lambda: tl.sobol(study(**UNCERTAIN_MAP), samples=32),
    "decide, map": lambda: tl.decide(study(**UNCERTAIN_MAP), samples=8),
    "allocate": lambda: tl.allocate(PROGRAMME),
    "allocate, sweep": lambda: tl.allocate(PROGRAMME | {"budget": [1, 2]}),
    "allocate, draws": lambda: tl.allocate(PROGRAMME | {"budget": uniform(1, 2)}, samples=4),
    "appraise": lambda: tl.appraise(PROGRAMME),
    "appraise, given plan": lambda: tl.appraise(PROGRAMME, GIVEN_PLAN),
    "regions": lambda: tl.regions(study(**PLANE), "phi", "mu", tolerance=0.01),
    "borders": lambda: tl.borders(study(**PLANE), "phi", "mu", tolerance=0.01),
}


def arguments(function):
    """Return the name, the kind and any default of each of a function's arguments."""
    return [
        {"name": p.name, "kind": p.kind.name}
        | ({} if p.default is p.empty else {"default": repr(p.default)})
        for p in inspect.signature(function).parameters.values()
    ]


def names():
    """Return each public name's arguments, an error's public bases, and a class's members."""
    entries = {}
    for prefix, module in (("", tl), ("plot.", tl.plot), ("theory.", tl.theory)):
        for name in module.__all__:
            thing = getattr(module, name)
            entry = entries[prefix + name] = {}
            if inspect.isclass(thing) and issubclass(thing, BaseException):
                bases = [base.__name__ for base in thing.__mro__]
                entry["bases"] = [b for b in bases if b in tl.__all__ or hasattr(builtins, b)]
                continue
            if callable(thing):
                entry["arguments"] = arguments(thing)
            if inspect.isclass(thing):
                entries |= members(name, thing)
    return entries


def members(name, kind):
    """Return the public attributes and methods of a class, each under the key CLASS.MEMBER."""
    example = study() if kind is tl.Study else kind
    public = {key: getattr(example, key) for key in dir(example) if not key.startswith("_")}
    return {
        f"{name}.{key}": {"arguments": arguments(member)} if callable(member) else {}
        for key, member in public.items()
    }


def commands():
    """Return the options of each command. The program's own options go by the name ""."""
    root = get_command(app)
    return {
        name: [
            {
                "name": " ".join(option.opts) if option.opts[0].startswith("-") else "ARGUMENT",
                "required": option.required,
                "flag": getattr(option, "is_flag", False),
                "repeats": option.multiple,
                "default": None if option.required else option.default,
            }
            for option in command.params
        ]
        for name, command in {"": root, **root.commands}.items()
    }


@cache
def result(name):
    """Return the type, variables, text labels and attribute names of one of the `RESULTS`."""
    answer = RESULTS[name]()
    if isinstance(answer, pd.DataFrame):
        # Through NumPy, a column of text has the same type in every version of pandas.
        variables = {key: column.to_numpy().dtype.name for key, column in answer.items()}
        labels = {}
    else:
        data = answer.to_dataset() if isinstance(answer, xr.DataArray) else answer
        variables = {
            key: f"{variable.dtype.name}({', '.join(variable.dims)})"
            for key, variable in data.variables.items()
        }
        labels = {key: data[key].values.tolist() for key in data.dims if data[key].dtype == object}
    kind = type(answer).__name__
    return {"type": kind, "variables": variables, "labels": labels, "attrs": sorted(answer.attrs)}


def main():
    """Print the whole interface, with one entry to a line."""
    documented = {
        name: entry
        for name, entry in names().items()
        if name.partition(".")[2] not in UNDOCUMENTED_MEMBERS
    }
    results = {name: result(name) for name in RESULTS}
    files = sorted(STUDIES.glob("*.toml"))
    studies = {path.name: tl.Study.from_file(path).to_dict() for path in files}
    parts = {"names": documented, "commands": commands(), "results": results, "studies": studies}
    lines = (
        f'"{part}": {{\n' + ",\n".join(json.dumps({k: v})[1:-1] for k, v in entries.items()) + "\n}"
        for part, entries in parts.items()
    )
    print("{\n" + ",\n".join(lines) + "\n}")


if __name__ == "__main__":
    main()
