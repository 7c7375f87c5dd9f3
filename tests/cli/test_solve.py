import json
import subprocess
import sys

import pytest

import translocator as tl
from tests.support import FEMALE, MALE, ROOT

SITE = ROOT / "sweeps" / "one_site.toml"


def settings(**keys):
    return [word for key, value in keys.items() for word in ("--set", f"{key}={value}")]


def test_the_plan_in_words(cli):
    code, out, err = cli("solve", SITE)
    assert (code, err) == (0, "")
    for words in ("Move 3 males and 2 females", "0.24833 on each male", "20.368", "1.81% less"):
        assert words in out


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"budget": 0.05}, "Move no animals"),
        ({"min_males": 11}, "cannot pay for the required 11 males"),
        ({"phi": 0, "mu": 0}, "limiting strategy"),
        ({"method": "lattice"}, "not the exact optimum"),
        ({"model": 2, "sex_ratio": 3}, "Move 5 males."),
        ({"extras": '["margin"]'}, "Lead over the next best strategy: 0.368"),
    ],
)
def test_other_outcomes_in_words(cli, keys, words):
    assert words in cli("solve", SITE, *settings(**keys)).out


def test_the_plan_near_a_limit_can_be_carried_out(cli):
    report = json.loads(cli("solve", SITE, "--json", *settings(phi=0, mu=0)).out)
    plan = {name: report[name] for name in ("n_males", "n_females")}
    nearby = report["nearby"]
    value = tl.evaluate(MALE, FEMALE, phi=0, mu=0, **plan, male_share=nearby["male_share"])
    assert float(value) == pytest.approx(nearby["value"])
    assert 0.995 * report["value"] <= nearby["value"] < report["value"]


def test_an_unequal_split_names_each_amount(cli):
    curve = '{{returns="sigmoid", packaging=0.05, scale={}, offset=0.01, inflection={}}}'
    keys = settings(
        male=curve.format(10, 0.3), female=curve.format(14, 0.2), phi=8, mu=2, split="any"
    )
    assert "0.24784 each on 2 females, 0.05 each on 2 females" in cli("solve", SITE, *keys).out
    assert len(json.loads(cli("solve", SITE, *keys, "--json").out)["female_spend"]) == 4


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["absent.toml"], "cannot read absent.toml"),
        ([ROOT / "sweeps" / "rhino_sites.csv"], "not valid TOML"),
        ([SITE, "--set", "phi"], "use KEY=VALUE"),
        ([SITE, "--set", "pih=3"], "did you mean 'phi'"),
        ([SITE, "--set", "male.packaging=-1"], "male_packaging = -1"),
        ([ROOT / "sweeps" / "phi_mu.toml"], "--set phi=VALUE --set mu=VALUE"),
    ],
)
def test_bad_input_is_one_message_and_exit_2(cli, arguments, words):
    code, out, err = cli("solve", *arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert words in err


def test_help_loads_none_of_the_heavy_libraries():
    command = [sys.executable, "-X", "importtime", "-m", "translocator", "--help"]
    ended = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "sensitivity" in ended.stdout
    assert "numpy" not in ended.stderr
