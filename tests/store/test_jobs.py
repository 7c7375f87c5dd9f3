"""A store runs any job: here one that knows nothing of studies, and has an inner dimension."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import translocator as tl
from tests.support import study
from translocator.execution.threads import Threads
from translocator.model.result_variables import Variable, real_variable
from translocator.solver.labelled_arrays import label_axis
from translocator.store.backends.locations import storage_at
from translocator.store.job import Job
from translocator.store.running.filling import run_job
from translocator.store.running.job_estimate import estimate_job

SITES = ["Hill", "Vale", "Ōtākou"]


@dataclass(frozen=True)
class Herds(Job):
    name = "herds"
    marker = "total"

    growth: int = 2
    computed: list = field(default_factory=list)

    @property
    def axes(self):
        return {"year": xr.Variable("year", np.arange(7)), "kind": label_axis("kind", "ab", "kind")}

    @property
    def inner_axes(self):
        return {"site": label_axis("site", SITES, "site")}

    @property
    def variables(self):
        return {"herd": Variable(np.int32, -1, {}, ("site",)), "total": real_variable("total")}

    def piece_shape(self):
        return 3, 1

    def compute(self, region):
        self.computed.append(region)
        herd = self.everything()[region]
        return {"herd": herd, "total": herd.sum(-1).astype(float)}

    def everything(self):
        return self.growth * np.arange(42, dtype=np.int32).reshape(7, 2, 3)

    def inputs(self):
        return {"growth": self.growth}

    @classmethod
    def from_inputs(cls, inputs):
        return cls(**inputs)


def run(job, place, **options):
    return run_job(job, storage_at(place, None), Threads(2), **options)


def test_it_runs_in_parts_resumes_and_opens_in_plain_xarray(tmp_path):
    half = run(Herds(), tmp_path, part=(1, 2))
    assert (half.herd.sel(kind="b") == -1).all()
    assert tl.status(tmp_path).first_missing == {"year": (0, 2), "kind": ("b", "b")}
    rest = Herds()
    run(rest, tmp_path)
    assert len(rest.computed) == 3
    for found in (tl.open(tmp_path), xr.open_zarr(tmp_path)):
        assert found.herd.dims == ("year", "kind", "site")
        assert found.site.values.tolist() == SITES
        np.testing.assert_array_equal(found.herd, rest.everything())


def test_it_is_estimated_verified_mended_and_exported(tmp_path):
    store = tmp_path / "store"
    cost = estimate_job(Herds(), None, 1, overwrite=False, part=None, progress=False)
    run(Herds(), store)
    assert cost.files == sum(path.is_file() for path in store.rglob("*"))
    (store / "herd/c/2/1/0").unlink()
    assert tl.status(store, verify=True).damaged == {5: ["herd/c/2/1/0"]}
    again = Herds()
    run(again, store)
    assert again.computed == [(slice(6, 7), slice(1, 2))]
    tl.export(store, tmp_path / "herds.csv", at={"kind": "b"})
    table = pd.read_csv(tmp_path / "herds.csv")
    assert table["herd"].tolist() == again.everything()[:, 1].ravel().tolist()
    assert table["site"].tolist() == SITES * 7


def test_a_store_takes_only_its_own_job(tmp_path):
    run(Herds(), tmp_path)
    with pytest.raises(tl.InputError, match="growth is 2 in the store and 3 here"):
        run(Herds(3), tmp_path)
    with pytest.raises(tl.InputError, match="herds"):
        tl.run(study(), tmp_path)
    tl.run(study(), tmp_path, overwrite=True)
    assert not (tmp_path / "herd").exists()
