import itertools
import os
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from support import (
    config,
    read_csv,
    station,
    write_config,
)

from covmap.planning.channel_solver import ChannelProblem, solve_channels


@pytest.mark.parametrize("seed", range(8))
def test_channels_match_brute_force(seed):
    rng = np.random.default_rng(seed)
    co, adjacent = (
        rng.random((7, 7)) ** 3 * (1 - np.eye(7)),
        0.2 * rng.random((7, 7)) ** 3 * (1 - np.eye(7)),
    )
    co_site, spacing, locked = [(0, 1), (2, 3)], 1 + seed % 2, {6: seed % 6}
    plans = np.array([(*plan, locked[6]) for plan in itertools.product(range(4), repeat=6)])
    apart = np.abs(plans[:, :, None] - plans[:, None, :])
    costs = (co * (apart == 0) + adjacent * (apart == 1)).sum((1, 2))
    costs[(apart[:, 0, 1] < spacing) | (apart[:, 2, 3] < spacing)] = np.inf
    found = solve_channels(
        ChannelProblem(
            sparse.csr_array(co), sparse.csr_array(adjacent), co_site, spacing, locked, 4
        ),
        seed,
    )
    assert costs[(plans == found).all(1)] == pytest.approx([costs.min()])


def test_plan_channels_writes_a_file_that_run_reads(cli, run, network):
    path = write_config(Path("c.yaml"), network)
    outcome = cli("plan", "channels", path, "--channels", 9, "--out", "plan.csv")
    channels = np.array([int(row["channel"]) for row in read_csv("plan.csv")]).reshape(6, 3)
    assert channels[4].tolist() == [1, 2, 3]
    assert np.diff(np.sort(np.delete(channels, 4, 0))).min() >= 2
    assert 1 <= channels.min() <= channels.max() <= 9
    before, after = run(network).summary, run(network | {"stations": "plan.csv"}).summary
    assert [s["id"] for s in after["stations"]] == [s["id"] for s in before["stations"]]
    assert after["statistics"]["interfered_km2"] < 0.5 * before["statistics"]["interfered_km2"]
    printed = [float(line.split()[2]) for line in outcome.out.splitlines()[1:3]]
    assert printed == pytest.approx(
        [summary["statistics"]["interfered_km2"] for summary in (before, after)], abs=0.006
    )

    pairs = {(row["station"], row["neighbour"]) for row in read_csv("plan_neighbours.csv")}
    assert ("S10", "S11") in pairs
    assert pairs == {(b, a) for a, b in pairs}
    cli("plan", "channels", path, "--channels", 9, "--out", "again.csv", "--workers", 1)
    assert Path("again.csv").read_bytes() == Path("plan.csv").read_bytes()
    assert (
        "need 3 channels"
        in cli("plan", "channels", path, "--channels", 2, "--out", "x.csv", status=2).err
    )


def test_frequencies_that_follow_the_channel_are_planned_with_it(cli, run, flat_dem):
    sites = [
        station(f"S{n}", 900 * n, channel=c, frequency_mhz=935 + 0.2 * c)
        for n, c in enumerate((62, 62, 63, 65))
    ]
    keys = config(flat_dem, sites)
    Path("covmap-run-1").mkdir()  # the user's, though named like a working folder
    os.utime("covmap-run-1", (0, 0))
    options = "--channels", 7, "--first-channel", 62, "--no-cache", "--out", "plan.csv"
    cli("plan", "channels", write_config(Path("c.yaml"), keys), *options)
    planned = run(keys | {"stations": "plan.csv"}).summary["stations"]
    assert sorted(s["channel"] for s in planned) == [62, 64, 66, 68]
    assert [s["frequency_mhz"] for s in planned] == pytest.approx(
        [935 + 0.2 * s["channel"] for s in planned]
    )
    assert Path("covmap-run-1").exists()
    assert not Path(".covmap-work").exists()
