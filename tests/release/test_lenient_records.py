"""A released store opens and resumes from itself, even if its study would be refused when typed.

Release 0.1.0 wrote `lenient_records.zip`. Each study in it has some of these: the variables `Tau`,
`tau` and `least_funds`, the expression `min(Tau + tau, 250,000)`, 30 axes, a name of 120
characters, or sites that the release numbered by their positions.
"""

import zipfile
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import translocator as tl

COMMANDS = {
    "expression.zarr": ("run",),
    "axes.zarr": ("run",),
    "sites.zarr": ("allocate",),
    "sobol.zarr": ("sensitivity", "--samples", 64),
    "decision.zarr": ("decide", "--samples", 64),
}


@pytest.fixture(autouse=True)
def _unpacked(cli):
    with zipfile.ZipFile(Path(__file__).with_name("lenient_records.zip")) as archive:
        archive.extractall()


@pytest.mark.parametrize("store", COMMANDS)
def test_a_store_resumes_from_itself(cli, store):
    released = tl.open(store).compute()
    Path(store, "progress/done/0/1").unlink()
    assert not tl.status(store).complete
    outcome = cli(*COMMANDS[store], store, "--out", store)
    assert outcome.code == 0, outcome.err
    assert "Computed 1 block " in outcome.out
    xr.testing.assert_allclose(tl.open(store).compute(), released)


def test_a_recorded_study_takes_overrides_but_they_are_checked_in_full():
    study = tl.Study.from_store("expression.zarr")
    expected = tl.open("expression.zarr").value.sel(Tau=1, tau=4).compute().item()
    for source in (study, "expression.zarr", tl.open("expression.zarr")):
        assert tl.solve(source, Tau=1, tau=4).value.item() == pytest.approx(expected)
        with pytest.raises(tl.InputError, match="'3,000' may be one number"):
            tl.solve(source, mu="min(Tau, 3,000)")
    rows = tl.solve_table(study, pd.DataFrame({"mu": [5]}), Tau=1, tau=4)
    assert rows.value.item() == pytest.approx(expected)
    with pytest.raises(tl.InputError, match="differs only in its capitals"):
        tl.Study(**study.to_dict())
    with pytest.raises(tl.InputError, match="too many axes"):
        tl.solve("axes.zarr", mu=[1, 2])


def test_a_file_that_is_read_differently_is_told_how_to_resume(cli):
    code, _, err = cli("allocate", "sites.toml", "--out", "sites.zarr")
    assert code == 2
    assert "sites is ['1', '2', '3'] in the store and ['3', '1', '2'] here" in err
    assert "give the store in place of the study file" in err
