import itertools
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from support import read_csv, write_config

import covmap
from covmap.planning.pci_solver import PciProblem, solve_pcis


def ring(seed, size=7, pcis=range(504), locked=()):
    """Each cell is the neighbour of the next; any two overlap by a random amount."""
    overlap = np.random.default_rng(seed).random((size, size)) * (1 - np.eye(size))
    steps = np.roll(np.eye(size), 1, 0)
    current = np.full(size, -1)
    current[list(dict(locked))] = list(dict(locked).values())
    return PciProblem(
        overlap=sparse.csr_array(overlap),
        neighbours=sparse.csr_array(steps + steps.T),
        co_site=[],
        current=current,
        locked=current >= 0,
        pcis=pcis,
        places_km=np.exp(2j * np.pi * np.arange(size) / size),
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_mod_3_conflict_is_that_of_brute_force(seed):
    problem = ring(seed, locked={0: 17, 3: 20})
    overlap, pcis = problem.overlap.toarray(), solve_pcis(problem, seed)
    plans = np.array(
        [plan for plan in itertools.product(range(3), repeat=7) if plan[0] == plan[3] == 2]
    )
    least = (overlap * (plans[:, None] == plans[..., None])).sum((1, 2)).min()
    assert overlap[pcis[:, None] % 3 == pcis % 3].sum() == pytest.approx(least)
    assert (pcis[0], pcis[3], len(set(pcis % 30))) == (17, 20, 7)


@pytest.mark.parametrize(("count", "is_possible"), [(3, False), (4, True), (9, True)])
def test_few_pcis_still_avoid_collision_and_confusion_if_they_can(count, is_possible):
    pcis = solve_pcis(ring(0, pcis=range(10, 10 + count)), 0)
    assert set(pcis) <= set(range(10, 10 + count))
    assert all((pcis != np.roll(pcis, step)).all() for step in (1, 2)) == is_possible


@pytest.fixture
def lte(network):
    for number, cell in enumerate(network["stations"]):
        cell.update(standard="lte", channel=None, pci=number + 30)
    return network


def test_the_audit_finds_a_collision_and_a_confusion_and_the_plan_has_none(lte):
    for number, pci in {
        0: 1,
        1: 1,
        2: 2,
        6: 2,
    }.items():  # on one site, and on two that are far apart
        lte["stations"][number]["pci"] = pci
    plan = covmap.plan_pci(lte)
    found = {(row.when, row.kind, row.station, row.other) for row in plan.details.itertuples()}
    assert found == {
        ("before", "collision", "=S00", "=S01"),
        ("before", "confusion", "=S02", "S20"),
    }
    assert (plan.before["collisions"], plan.before["confusions"]) == (1, 1)
    assert plan.stations.pci.nunique() == 18
    assert plan.after["mod_3_km2"] < plan.before["mod_3_km2"]
    assert plan.stations.pci[12:15].tolist() == [42, 43, 44]  # locked


def test_the_plan_repeats_for_a_seed_and_runs(cli, lte):
    path = write_config(Path("c.yaml"), lte)
    for name in ("a.csv", "b.csv"):
        cli("plan", "pci", path, "--out", name, "--seed", 5)
    assert Path("a.csv").read_text("utf-8") == Path("b.csv").read_text("utf-8")
    result = covmap.run(path, overrides={"stations": "a.csv"})
    assert [s["pci"] for s in result.summary["stations"]] == [
        int(row["pci"]) for row in read_csv("a.csv")
    ]


def test_what_cannot_be_planned_is_explained(cli, lte):
    path = write_config(Path("c.yaml"), lte)
    assert (
        "wider range" in cli("plan", "pci", path, "--out", "a.csv", "--last-pci", 4, status=2).err
    )
    assert "plan pci" in cli("plan", "channels", path, "--out", "a.csv", "--channels", 504).err
    gsm = "--set", "override.standard=gsm900"
    assert "only LTE and NR" in cli("plan", "pci", path, "--out", "a.csv", *gsm, status=2).err
