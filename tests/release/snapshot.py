"""The public interface as JSON data. At a release, freeze it beside this file:

python -m tests.release.snapshot > tests/release/interfaces/COMMIT.json
"""

import inspect
import json
import tempfile
from pathlib import Path

import xarray as xr
from typer.main import get_command

import translocator as tl
from tests.support import FEMALE, MALE, study, uniform
from translocator.cli.app import app

STUDIES = Path(__file__).with_name("studies")
SITE = {"phi": 12, "mu": 5}
EXTRAS = ["margin", "regret_model2", "regret_model3"]
STEPS = tl.Step(0.025, 4, 0.2), tl.Step(0.05, 1, 0.05)


def stored():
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
}


def arguments(function):
    return [
        {"name": p.name, "kind": p.kind.name}
        | ({} if p.default is p.empty else {"default": repr(p.default)})
        for p in inspect.signature(function).parameters.values()
    ]


def names():
    """Each public name: its arguments if it takes any, and for a class its bases and members."""
    found = {}
    for prefix, module in (("", tl), ("plot.", tl.plot), ("theory.", tl.theory)):
        for name in module.__all__:
            thing = getattr(module, name)
            entry = found[prefix + name] = {}
            if inspect.isclass(thing) and issubclass(thing, BaseException):
                entry["bases"] = [base.__name__ for base in thing.__mro__]
                continue
            if callable(thing):
                entry["arguments"] = arguments(thing)
            if inspect.isclass(thing):
                found |= members(name, thing)
    return found


def members(name, kind):
    example = study() if kind is tl.Study else kind
    public = {key: getattr(example, key) for key in dir(example) if not key.startswith("_")}
    return {
        f"{name}.{key}": {"arguments": arguments(member)} if callable(member) else {}
        for key, member in public.items()
    }


def commands():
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


def result(name):
    found = RESULTS[name]()
    data = found.to_dataset() if isinstance(found, xr.DataArray) else found
    variables = {
        key: f"{variable.dtype.name}({', '.join(variable.dims)})"
        for key, variable in data.variables.items()
    }
    labels = {key: data[key].values.tolist() for key in data.dims if data[key].dtype == object}
    kind = type(found).__name__
    return {"type": kind, "variables": variables, "labels": labels, "attrs": sorted(found.attrs)}


if __name__ == "__main__":
    results = {name: result(name) for name in RESULTS}
    studies = {path.name: tl.Study.from_file(path).to_dict() for path in STUDIES.glob("*.toml")}
    parts = {"names": names(), "commands": commands(), "results": results, "studies": studies}
    lines = (  # One entry to a line.
        f'"{part}": {{\n' + ",\n".join(json.dumps({k: v})[1:-1] for k, v in entries.items()) + "\n}"
        for part, entries in parts.items()
    )
    print("{\n" + ",\n".join(lines) + "\n}")
