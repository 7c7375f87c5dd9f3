"""Freeze a finished and an unfinished store of every job. At a release, run:

python -m tests.release.freeze tests/release/stores/COMMIT.zip

The archive has a folder for each of the `CALLS`, which holds:

- `finished.zarr` and `unfinished.zarr`, or a cancelled call's checkpoint folder `unfinished`;
- `stored.json`, the variables of the finished store;
- `returned.json`, the variables that the call returns, which may be more than it stores.

It also has `calls.json` and `draws.csv`, from which a later version repeats each call. So the calls
below may change without harm to the archives of earlier releases.
"""

import json
import sys
import tempfile
import zipfile
from contextlib import chdir, suppress
from pathlib import Path

import translocator as tl

MALE = {"returns": "saturating", "packaging": 0.1, "scale": 6, "exponent": 1}
FEMALE = {"returns": "saturating", "packaging": 0.1, "scale": 1.5, "exponent": 3}
UNCERTAIN = {"distribution": "uniform", "low": 2, "high": 30}
DRAWS = "cows,scale\n3,5.5\n7,6.5\n12,6\n18,4.5\n25,7\n9,5\n14,7.5\n21,6.25\n"
# Every study of a store has two blocks, so that the first of two parts leaves one undone.
ONE_SITE = {"male": MALE, "female": FEMALE, "mu": [2, 5], "block_cells": 1}
TWO_UNKNOWNS = ONE_SITE | {"phi": UNCERTAIN, "male": MALE | {"scale": UNCERTAIN}}
FROM_DRAWS = {
    "draws": "draws.csv",
    "phi": {"column": "cows"},
    "male": MALE | {"scale": {"column": "scale"}},
}
CORRELATED = {"correlation": [{"between": ["phi", "male_scale"], "rank": 0.5}]}
PROGRAMME = {
    "animals": {"bull": MALE | {"sex": "male", "available": 2}, "cow": FEMALE | {"sex": "female"}},
    "sites": [{"site": "Hill", "phi": 2, "mu": 5}, {"site": "Vale", "phi": 20, "mu": 5}],
}
# By name: the function, its study's keys, and its other arguments.
CALLS = {
    "map": ("run", ONE_SITE | {"phi": [2, 12, 20], "block_cells": 3, "extras": ["margin"]}, {}),
    "decision": ("decide", ONE_SITE | {"phi": UNCERTAIN}, {"samples": 16, "seed": 1, "tail": 0.25}),
    "decision_from_draws": ("decide", ONE_SITE | FROM_DRAWS, {}),
    "sobol": ("sobol", TWO_UNKNOWNS, {"samples": 64, "seed": 2, "second_order": True}),
    "shapley": ("shapley", TWO_UNKNOWNS | CORRELATED, {"samples": 64, "seed": 3}),
    "programme_sweep": ("allocate", PROGRAMME | {"budget": [0.5, 1], "block_cells": 1}, {}),
    "programme_draws": (
        "allocate",
        PROGRAMME | {"phi_Hill": UNCERTAIN, "block_cells": 2},
        {"samples": 4, "seed": 4},
    ),
    "checkpoint": ("sobol", TWO_UNKNOWNS | {"mu": 5}, {"samples": 64, "seed": 5}),
}


def repeat(call, **options):
    """Make one of the `CALLS`, with further options, in a folder that holds `draws.csv`."""
    function, keys, arguments = call
    return getattr(tl, function)(tl.Study(**keys), **arguments, **options)


def write_values(result, path):
    """Write the dimensions and values of each of a result's variables as JSON."""
    variables = {
        name: {"dims": variable.dims, "values": variable.values.tolist()}
        for name, variable in result.variables.items()
    }
    path.write_text(json.dumps(variables))


def write_everything():
    """Write all that the archive holds into the working folder."""
    Path("draws.csv").write_text(DRAWS)
    Path("calls.json").write_text(json.dumps(CALLS))
    for name, call in CALLS.items():
        if name == "checkpoint":
            steps = []
            watching = {"progress": steps.append, "cancel": lambda steps=steps: len(steps) > 3}
            with suppress(tl.Cancelled):
                repeat(call, checkpoint=f"{name}/unfinished", workers=1, **watching)
            result = repeat(call)
        else:
            repeat(call, store=f"{name}/unfinished.zarr", part=(1, 2))
            result = repeat(call, store=f"{name}/finished.zarr")
            write_values(tl.open(f"{name}/finished.zarr"), Path(name, "stored.json"))
        write_values(result, Path(name, "returned.json"))


def freeze(archive):
    """Write the archive, which must be new, since a release's files never change."""
    with (
        zipfile.ZipFile(archive, "x") as packed,
        tempfile.TemporaryDirectory() as folder,
        chdir(folder),
    ):
        write_everything()
        for path in sorted(path for path in Path().rglob("*") if path.is_file()):
            # A bare entry has no date or owner of this machine.
            entry = zipfile.ZipInfo(path.as_posix())
            packed.writestr(entry, path.read_bytes(), zipfile.ZIP_DEFLATED)


if __name__ == "__main__":
    freeze(sys.argv[1])
