"""Maps of sensitivity indices: their pieces, and that no way of cutting them changes a bit."""

import math

import numpy as np
import pytest
import xarray as xr

import translocator as tl
from translocator.analysis.sensitivity import index_job
from translocator.analysis.sensitivity.replicates import BlockSums
from translocator.analysis.sensitivity.sobol import SobolJob
from translocator.analysis.sensitivity.sobol_sums import Design


def study(**keys):
    def uniform(low, high):
        return {"distribution": "uniform", "low": low, "high": high}

    male = {"returns": "saturating", "packaging": 0.1, "scale": uniform(3, 9), "exponent": 1}
    female = {"returns": "saturating", "packaging": uniform(0.05, 0.15), "scale": 1.5}
    return tl.Study(male, female | {"exponent": uniform(2, 4)}, **keys)


@pytest.mark.parametrize(("samples", "block"), [(32, 0), (1024, 3), (1 << 20, 0), (1 << 20, 40)])
def test_a_blocks_sums_are_the_plain_ones_in_parts_of_any_size(samples, block):
    design = Design(6, samples, 0)
    count, first = design.block_samples, design.locate(block)[1]
    terms = np.random.default_rng(0).lognormal(size=(3, count, 2))
    level = np.searchsorted(np.array(design.levels) // 16, first + np.arange(count), "right")
    plain = [terms[:, level == number].sum(1) for number in range(len(design.levels))]
    by_part_size = []
    for parts in (1, 2, min(count, 64)):
        sums, totals = BlockSums(design, block), np.zeros((len(design.levels), 3, 2))
        for part in np.split(terms, parts, axis=1):
            sums.add(part)
        sums.add_to(totals)
        by_part_size.append(totals.tobytes())
        np.testing.assert_allclose(totals, plain, rtol=1e-13)
    assert len(set(by_part_size)) == 1


@pytest.mark.parametrize(
    ("analysis", "options"), [(tl.sobol, {"second_order": True}), (tl.shapley, {})]
)
def test_a_cell_has_the_same_bits_alone_and_in_any_pieces(analysis, options, monkeypatch):
    axes = {"phi": np.linspace(0, 30, 18), "mu": np.linspace(1, 15, 17)}
    options = options | {"samples": 256}
    alone = analysis(study(phi=axes["phi"][7], mu=axes["mu"][4]), **options)
    whole = analysis(study(**axes, block_cells=1000), **options)
    xr.testing.assert_equal(whole.isel(phi=7, mu=4, drop=True), alone)
    monkeypatch.setattr(index_job, "_SOLVES_AT_ONCE", 1 << 11)
    xr.testing.assert_equal(analysis(study(**axes), workers=2, **options), whole)


def test_the_history_ends_at_the_index():
    indices = tl.sobol(study(phi=[2, 20], mu=5), samples=512)
    for order in ("first_order", "total_order"):
        last = indices[f"{order}_convergence"].isel(samples=-1, drop=True)
        xr.testing.assert_equal(last, indices[order])


def test_a_piece_is_a_compact_block_of_populations_within_the_limits():
    axes = {"phi": np.linspace(0, 60, 100), "mu": np.linspace(1, 60, 100)}

    def piece(samples, **keys):
        job = SobolJob.of(study(**axes, **keys), samples)
        return dict(zip(job.axes, job.piece_shape(), strict=True))

    assert piece(1024) == {"phi": 50, "mu": 50}
    assert piece(1024, budget=[1, 2, 3]) == {"phi": 50, "mu": 50, "budget": 1}
    assert piece(1024, block_cells=100) == {"phi": 10, "mu": 10}
    assert math.prod(piece(1 << 30).values()) == 1
