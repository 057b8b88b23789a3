"""A mast's losses are on disk only while some tile needs them."""

from pathlib import Path

import numpy as np
import pytest
from support import config, station

from covmap.core.grid import Box
from covmap.core.progress import Progress
from covmap.engine import runner
from covmap.engine.batch import Run, run_batch
from covmap.engine.tasks import cache, waves
from covmap.inputs.config.sources import source_from
from covmap.outputs.results import read_result


def scattered(count, height, width):
    corners = np.random.default_rng(0).integers(0, (height - 600, width - 600), (count, 2))
    boxes = [Box(top, left, top + 600, left + 600) for top, left in corners.tolist()]
    return boxes, sorted({block for box in boxes for block in box.blocks(384)})


@pytest.mark.parametrize("workers", [1, 2, 16])
def test_every_tile_finds_its_masts(workers):
    (boxes, tiles), at_hand, done = scattered(300, 3000, 5000), set(), []
    for wave in waves.plan_waves(boxes, tiles, workers):
        for tile in wave.tiles:
            assert {n for n, box in enumerate(boxes) if box.overlap(tile).pixels} <= at_hand
        at_hand = at_hand - set(wave.spent) | set(wave.sweeps)
        done += wave.tiles + wave.sweeps
    assert (at_hand, len(done), len(set(done))) == (set(), len(tiles) + 300, len(tiles) + 300)


def test_ten_times_the_masts_over_ten_times_the_area_hold_under_four_times_as_many():
    small, large = (
        waves.peak_of(waves.plan_waves(*scattered(count, side, side), 2), [1] * count)
        for count, side in ((100, 1600), (1000, 5060))
    )
    assert large < 4 * small


@pytest.mark.parametrize("use_cache", [False, True])
def test_a_run_lets_go_of_masts_and_its_results_stay_the_same(
    flat_dem, run, monkeypatch, use_cache
):
    keys = config(
        flat_dem,
        [station(f"S{n}", 700 * n - 21_000) for n in range(60)],
        defaults={"radius_km": 0.5},
    )
    whole, held, task = run(keys, cache=False), [], runner.run_tile_task

    def counting(job, tile):
        held.append(len({path.name for path in Path().rglob("*.loss")}))
        return task(job, tile)

    monkeypatch.setattr(runner, "run_tile_task", counting)
    monkeypatch.setattr(cache, "limit_bytes", lambda: 30_000)
    job = Run("line", source_from(keys, "config"))
    run_batch([job], Path("line"), runner.Settings(1, use_cache, tile_pixels=32), Progress())
    assert 12 <= max(held) < 40
    assert np.array_equal(
        read_result(job.folder).layer("sinr_db").values,
        whole.layer("sinr_db").values,
        equal_nan=True,
    )
