"""The estimators, on functions whose indices are known."""

import numpy as np

from translocator.analysis.sensitivity.replicates import REPLICATES, BlockSums, Ratios
from translocator.analysis.sensitivity.sobol_sums import Design

V1, V2, V13 = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
ISHIGAMI = np.array([[V1, V2, 0], [V1 + V13, V2, V13], [0, V13, 0]]) / (V1 + V2 + V13)
A = np.array([0, 1, 4.5, 9, 99, 99])


def ishigami(u):
    x, y, z = np.moveaxis(np.pi * (2 * u - 1), -1, 0)
    return np.sin(x) * (1 + 0.1 * z**4) + 7 * np.sin(y) ** 2


def indices(function, design, is_category=False):
    sums = np.zeros((REPLICATES, len(design.levels), design.terms))
    for block in range(design.blocks):
        both = design.points(block, 2 * design.parameters).reshape(design.block_samples, 2, -1)
        runs = [design.hybrids(both[..., i], i) for i in range(design.parameters)]
        output = function(np.stack(runs, axis=-1))
        block_sums = BlockSums(design, block)
        block_sums.add(design.terms_of(output.T, is_category))
        block_sums.add_to(sums[design.locate(block)[0]])
    return design.orders(Ratios(design, sums, 0.95))


def test_ishigami():
    found = indices(ishigami, Design(3, 1 << 16, 0, second_order=True))
    np.testing.assert_allclose([order.index for order in found.values()], ISHIGAMI, atol=0.004)


def test_sobols_g():
    found = indices(lambda u: ((abs(4 * u - 2) + A) / (1 + A)).prod(-1), Design(6, 1 << 16, 0))
    part = 1 / (3 * (1 + A) ** 2)
    variance = (1 + part).prod() - 1
    np.testing.assert_allclose(found["first_order"].index, part / variance, atol=0.003)
    total = part / (1 + part) * (1 + part).prod() / variance
    np.testing.assert_allclose(found["total_order"].index, total, atol=0.003)


def test_intervals_cover_the_truth_at_about_their_rate():
    covered = []
    for seed in range(150):
        found = indices(ishigami, Design(3, 1024, seed, second_order=True)).values()
        covered += [abs(f.index - t) <= f.half_width for f, t in zip(found, ISHIGAMI, strict=True)]
    assert 0.93 < np.mean(covered) < 0.97


def test_a_category_is_analysed_by_indicators_and_not_by_its_code():
    design = Design(2, 1 << 14, 0)
    for codes in ([0, 1, 2, 3], [7, 1000, 3, 4]):
        found = indices(lambda u, c=codes: np.take(c, (u > 0.5) @ [1, 2]) * 1.0, design, True)
        np.testing.assert_allclose(found["first_order"].index, 1 / 3, atol=0.005)
        np.testing.assert_allclose(found["total_order"].index, 2 / 3, atol=0.005)
