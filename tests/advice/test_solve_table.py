import io

import pandas as pd
import pytest

import translocator as tl
from tests.support import FEMALE, ROOT, study

SITES = pd.DataFrame(
    {"site": ["Hill", "007", "Vale"], "phi": [2, 12, 20], "Male scale": [6, 5.5, 4.0]},
    index=[30, 10, 20],
)


def test_each_row_is_solved_and_the_users_table_is_kept():
    given = SITES.copy()
    found = tl.solve_table(study(), given)
    pd.testing.assert_frame_equal(given, SITES)
    pd.testing.assert_series_equal(found["site"], SITES["site"])
    assert found.attrs["parameters"] == ["phi", "male_scale"]
    for label, row in found.iterrows():
        male = tl.Saturating(0.1, SITES["Male scale"][label], 1)
        alone = tl.solve(male, FEMALE, phi=SITES["phi"][label], mu=5)
        assert (row["value"], row["n_males"]) == (alone.value, alone.n_males)


def test_a_frame_its_file_and_the_command_agree(cli):
    path = ROOT / "sweeps" / "one_site.toml"
    SITES.to_csv("sites.csv", index=False)
    expected = tl.solve_table(path, SITES, overrides={"mu": 2}).reset_index(drop=True)
    pd.testing.assert_frame_equal(tl.solve_table(path, "sites.csv", overrides={"mu": 2}), expected)
    printed = cli("solve", path, "--scenarios", "sites.csv", "--set", "mu=2").out
    read = pd.read_csv(io.StringIO(printed), converters={"value": float, "male_share": float})
    pd.testing.assert_frame_equal(read, expected, check_dtype=False, check_exact=True)


def test_an_index_that_names_a_parameter_sets_it():
    by_index = tl.solve_table(study(), SITES.set_index("phi"))
    assert by_index["value"].tolist() == tl.solve_table(study(), SITES)["value"].tolist()


@pytest.mark.parametrize(
    ("table", "key"),
    [
        (SITES.assign(phi=[2, -1, 20]), "phi"),
        (SITES.assign(phi=[2, None, 20]), "phi"),
        (SITES.assign(phi=[2, "many", 20]), "phi"),
        (SITES.assign(male_scal=1), "male_scal"),
        ([[1, 2]], "table"),
    ],
)
def test_a_bad_table_is_refused_by_its_column(table, key):
    with pytest.raises(tl.InputError) as caught:
        tl.solve_table(study(), table)
    assert caught.value.key == key
    assert "--" not in str(caught.value)
