"""The manual's recipe for a family, followed to the letter in a copy of the project."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

# Concave with three bends, so its log slope is neither convex nor concave. Against a sigmoid or a
# convex curve the return then has several peaks, which only the general path finds.
TERRACED = {
    "model/families.py": """
@family(Form.CONCAVE)
@dataclass(frozen=True, eq=False)
class Terraced(Formula):
    name = "terraced"

    packaging: Numeric = packaging_cost()
    scale: Numeric = return_scale()
    width: Numeric = declare("width", positive=True, money=1)
    threshold: Numeric = threshold_cost()

    def formula(self, y):
        z = np.divide(y, self.width)
        return self.scale * (z / (1 + z**8) ** 0.125 + z / (3**8 + z**8) ** 0.125 + z / 50)

    def derivative(self, y):
        z = np.divide(y, self.width)
        terraces = (1 + z**8) ** -1.125 + (1 + (z / 3) ** 8) ** -1.125 / 3
        return np.divide(self.scale, self.width) * (terraces + 1 / 50)
""",
    "kernels/curves/families/terraced.py": """
from translocator.kernels.compiling import inlined
from translocator.kernels.curves.formulas import Formulas
from translocator.kernels.vectors.elementary import exp, log, log1p

@inlined
def prepare(curve, parameters):
    curve.width = parameters[0]

@inlined
def terrace(z):
    z7 = z * z * z * z * z * z * z
    shrink = exp(-0.125 * log1p(z7 * z))
    slope = shrink / (1.0 + z7 * z)
    return z * shrink, slope, -9.0 * z7 * slope / (1.0 + z7 * z)

@inlined
def gain(curve, y):
    z = (y + curve.threshold) / curve.width
    return curve.scale * (terrace(z)[0] + terrace(z / 3.0)[0] + z / 50.0)

@inlined
def log_slope(curve, y):
    z = (y + curve.threshold) / curve.width
    first, second = terrace(z), terrace(z / 3.0)
    slope, bend = first[1] + second[1] / 3.0 + 0.02, first[2] + second[2] / 9.0
    return log(curve.scale / curve.width * slope), bend / (slope * curve.width)

FORMULAS = Formulas(("width",), prepare, gain, log_slope)
""",
    "__init__.pyi": "from .model.families import Terraced as Terraced\n",
}


def recipe():
    page = (ROOT / "docs" / "inside.md").read_text()
    files = dict(re.findall(r"^```python\n# (\S+)\n(.*?)^```$", page, re.M | re.S))
    return files, re.search(r"pytest -k (\w+)", page)[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("files", "selection"),
    [recipe(), (TERRACED, "terraced and not numpydoc")],
    ids=["as in the manual", "with an awkward curve"],
)
def test_a_new_family_passes_every_property(tmp_path, files, selection):
    for folder in ("engine", "tests", "benchmarks", "sweeps", "docs"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=lambda *_: ["__pycache__"])
    for name in ("pyproject.toml", "conftest.py", "README.md", "CONTRIBUTING.md"):
        shutil.copy(ROOT / name, tmp_path)
    for name, code in files.items():
        with (tmp_path / "engine" / "translocator" / name).open("a") as source:
            source.write(f"\n\n{code}")
    ended = subprocess.run(
        [
            sys.executable,
            "-m",
            "pytest",
            "--quiet",
            "--ignore",
            "tests/programmes",
            "-k",
            selection,
        ],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "engine")},
        capture_output=True,
        text=True,
    )
    assert ended.returncode == 0, ended.stdout[-8000:] + ended.stderr[-2000:]
    assert int(re.search(r"(\d+) passed", ended.stdout)[1]) > 300
