"""What is said of a fit, and of a decision on its curves, is true of those very records."""

import numpy as np
import pandas as pd
import pytest

import translocator as tl
from tests.fitting.simulated_records import heard, quiet_fit
from tests.support import study, uniform
from translocator.analysis.decisions.draw_scenarios import draw_set_of_cell
from translocator.analysis.decisions.future_spends import spends_by_future
from translocator.plot.plain_names import namer
from translocator.report.answers.dossier import Dossier

RECORDS = pd.DataFrame(
    {
        "sex": ["F", "F", "M", "M"],
        "spend": [850, 1400, 850, 1400],
        "released": [24, 15, 7, 12],
        "survived": [15, 13, 1, 9],
        "offspring": [24, 11, None, None],
    }
)
# The males' cheaper row rests on few records. Only the smaller budget makes a plan pay for it.
GRANT = {
    "male": {"returns": "table", "spend": [100, 200], "value": [1, 3], "records": [7, 40]},
    "female": {"returns": "step", "packaging": 100, "level": 1},
    "budget": {"distribution": "choice", "values": [250, 500], "weights": [0.125, 0.875]},
    **{"phi": 12, "mu": 5, "max_females": 0, "min_males": 2, "max_males": 2},
}


@pytest.mark.parametrize("rule", ["share", "bills_first"])
@pytest.mark.parametrize("phi", [12, [10, 12]])
def test_a_plan_is_checked_against_the_records_in_every_future(rule, phi):
    options = {"rule": rule, "samples": 16, "evppi": False, "plan": (2, 0), "phi": phi}
    said = heard(tl.decide, GRANT, **options)[1]
    for subject in ("a plan", "your plan"):
        assert said.count(f"in some futures, {subject} pays for the row of the male curve") == 1
    assert heard(tl.decide, GRANT, **options, budget=uniform(450, 500))[1] == ""


def test_the_spends_in_each_future_follow_the_cuts():
    step = {"returns": "step", "packaging": uniform(1, 3), "level": 1}
    keys = study(male=step, female=tl.Step(1, 1), budget=uniform(1, 9))
    draws = {"budget": np.array([9.0, 5, 2.5, 9]), "male_packaging": np.array([2.0, 2, 2, 3])}
    draw_set = draw_set_of_cell(keys, draws, 4, "bills_first")
    males, females = spends_by_future(draw_set, np.array([[2, 2, 1, 0], [2, 2, 0, 1]], float))
    np.testing.assert_allclose(males, [[3.5, 2, 2.5, 3.5], [2, 2, 0, 3]])
    np.testing.assert_allclose(females, [[1, 1, 0, 1], [2.5, 1.5, 1.25, 1.5]])


def test_a_fits_report_says_what_was_counted_and_cites_its_method():
    dossier = Dossier.of(quiet_fit(RECORDS, "table", 16))
    assert [row[-1] for row in dossier.inputs[0].blocks[0].rows] == ["not counted", "35"]
    assert "a year" not in dossier.methods + dossier.answer.as_text()
    assert dossier.references[-1].startswith("Dunson")
    yearly = Dossier.of(quiet_fit(RECORDS.assign(years=1), "step", 16))
    assert "young in a year" in yearly.methods
    assert "Dunson" not in " ".join(yearly.references)


def test_a_decision_names_a_fitted_return_by_its_spend():
    fitted, herd = quiet_fit(RECORDS, "table", 64), {"phi": 9, "mu": 6, "budget": 22_000}
    decision = heard(tl.decide, fitted, samples=64, currency="$", **herd)[0]
    dossier = Dossier.of(decision)
    labels = [text.get_text() for text in tl.plot.value_of_information(decision).get_yticklabels()]
    assert "male return at $850" in labels
    assert "  male return at $850" in dossier.answer.as_text()
    assert "The male and female curves were fitted to records" in dossier.methods
    assert "no other such plan does better." in dossier.methods


def test_a_return_goes_by_its_row_if_its_spend_does_not_name_it():
    table = {"returns": "table", "spend": [1, "1 + boma", 3, 3], "value": [1, 2, 3, 4]}
    names = map(namer({"male": table}), [f"male_value_{row}" for row in (1, 2, 3)])
    assert list(names) == ["male return at 1", "male return in row 2", "male return in row 3"]


def test_a_matrix_of_pairs_tells_the_sexes_symbols_apart():
    axes = {"male_scale": [5, 6], "female_scale": [1, 2], "phi": [9, 12]}
    figure = tl.plot.pairs(study(), size=2.5, caption=False, pyplot=False, **axes)
    labels = [" ".join(ax.get_xlabel().split()) for ax in figure.axes[-3:]]
    assert sorted(labels) == ["female K", "male K", "φ"]
