"""`status` and `estimate`: the facts of a store, after a run and before it."""

import pytest

import translocator as tl
from tests.support import study

SMALL = study(phi=range(30), mu=[1, 5], block_cells=10)


def files_in(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def test_status_follows_a_store_from_a_part_to_damage(tmp_path):
    tl.run(SMALL, tmp_path, part=(1, 3))
    part = tl.status(tmp_path)
    assert part.complete is False
    assert (part.finished_blocks, part.blocks, part.finished_cells, part.cells) == (2, 6, 20, 60)
    tl.run(SMALL, tmp_path)
    assert tl.status(tmp_path, verify=True).complete is True
    (tmp_path / "value/c/1/0").write_bytes(b"damaged")
    found = tl.status(tmp_path, verify=True)
    assert (found.complete, found.damaged) == (False, {2: ["value/c/1/0"]})
    assert found.first_missing == {"phi": (10, 19), "mu": (1, 1)}
    assert not tl.status(tmp_path).complete


@pytest.mark.parametrize(
    "swept", [SMALL, study(), study(phi=range(9), keep=["margin"]), study(mu=[1, 2], split="any")]
)
def test_an_estimate_counts_the_files_of_the_store(tmp_path, swept):
    cost = tl.estimate(swept, tmp_path)
    assert files_in(tmp_path) == []
    tl.run(swept, tmp_path)
    found = tl.status(tmp_path)
    assert cost.files == len(files_in(tmp_path))
    assert (cost.cells, cost.blocks) == (found.cells, found.blocks)


def test_an_estimate_leaves_out_what_is_done_or_another_parts(tmp_path):
    tl.run(SMALL, tmp_path, part=(1, 3))
    options = [{}, {"part": (1, 3)}, {"part": (2, 3)}, {"overwrite": True}]
    costs = [tl.estimate(SMALL, tmp_path, **chosen) for chosen in options]
    assert [cost.blocks_to_compute for cost in costs] == [4, 0, 2, 6]
    assert [cost.seconds > 0 for cost in costs] == [True, False, True, True]
    with pytest.raises(tl.InputError, match="overwrite=True"):
        tl.estimate(study(), tmp_path)
