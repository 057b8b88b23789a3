import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from support import config, read_csv, station, write_config

import covmap
from covmap.planning.pci.prach import RootProblem, solve_roots
from covmap.planning.pci.solver import PciProblem, solve_pcis


def ring(seed, size=7, pcis=range(504), locked=()):
    """Each cell is the neighbour of the next; any two overlap by a random amount."""
    overlap = np.random.default_rng(seed).random((size, size)) * (1 - np.eye(size))
    steps = np.roll(np.eye(size), 1, 0)
    current = np.full(size, -1)
    current[list(dict(locked))] = list(dict(locked).values())
    return PciProblem(
        overlap=sparse.csr_array(overlap),
        neighbours=sparse.csr_array(steps + steps.T),
        listed_by=sparse.csr_array(steps + steps.T),
        sites=[[cell] for cell in range(size)],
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
        ("before", "mod_3", "S20", "S22"),
    }
    assert (plan.before["collisions"], plan.before["confusions"]) == (1, 1)
    assert plan.stations.pci.nunique() == 18
    assert (plan.changes.field == "pci").sum() == 2
    assert plan.stations.pci[12:15].tolist() == [42, 43, 44]  # locked


@pytest.mark.parametrize("seed", range(6))
def test_no_fewer_changes_would_end_the_clashes(seed):
    current = np.random.default_rng(seed).integers(3, size=9)
    pcis = solve_pcis(replace(ring(seed, 9), current=current), seed)

    def is_clean(plan):
        return all((plan != np.roll(plan, step)).all() for step in (1, 2))

    ways = map(np.array, itertools.product((False, True), repeat=9))
    fewest = min(way.sum() for way in ways if is_clean(np.where(way, 10 + np.arange(9), current)))
    assert is_clean(pcis)
    assert (pcis != current).sum() == fewest


def test_a_clean_network_keeps_its_pcis_and_a_new_site_changes_no_other_cell(lte):
    first = covmap.plan_pci(lte, out="a.csv")
    assert set(first.changes.field) == {"prach_root"}
    added = [
        station(f"N{k}", 600, 0, site="N", azimuth_deg=120 * k, standard="lte") for k in range(3)
    ]
    cells = first.stations.dropna(axis="columns", how="all").to_dict("records")
    plan = covmap.plan_pci(lte | {"stations": cells + added})
    assert set(plan.changes.station) == {"N0", "N1", "N2"}
    lowest, *others = sorted(plan.stations.pci[-3:])
    assert (lowest % 3, others) == (0, [lowest + 1, lowest + 2])
    assert not any(plan.after[name] for name in ("collisions", "confusions", "prach_clashes"))


def test_sectors_equal_mod_3_are_parted_by_one_change_within_their_group(lte):
    lte["stations"][1]["pci"] = 300
    plan = covmap.plan_pci(lte)
    assert plan.details.kind.tolist() == ["mod_3"]
    assert plan.changes[plan.changes.field == "pci"].new.tolist() in ([31], [301])


def test_replanning_gives_each_site_a_group_and_keeps_what_is_locked(cli, lte):
    for number, cell in enumerate(lte["stations"]):
        cell["pci"] = 42 + number % 3 if cell["locked"] else 7 * number + 100
    cli("plan", "pci", write_config(Path("c.yaml"), lte), "--out", "p.csv", "--replan")
    sites = np.array([int(row["pci"]) for row in read_csv("p.csv")]).reshape(6, 3)
    assert sites[4].tolist() == [42, 43, 44]
    assert (np.sort(sites) == sites[:, :1] // 3 * 3 + np.arange(3)).all()


def test_the_map_s_area_changes_no_plan(lte):
    cropped = covmap.plan_pci(lte, overrides={"grid.area": [7.999, 45.999, 8.001, 46.001]})
    whole = covmap.plan_pci(lte)
    assert cropped.stations.equals(whole.stations)
    pairs = [set(p.neighbours.station + p.neighbours.neighbour) for p in (cropped, whole)]
    assert pairs[0] == pairs[1]


def test_the_neighbour_list_has_other_carriers_whose_pcis_must_differ_too(cli, flat_dem):
    cells = [
        station("wide", frequency_mhz=806, eirp_dbm=65, pci=5),
        station("west", -2000, frequency_mhz=1845, eirp_dbm=35, pci=5, radius_km=1),
        station("east", 2000, frequency_mhz=1845, eirp_dbm=30, pci=5, radius_km=1),
        station("far", 0, 9000, frequency_mhz=1845, eirp_dbm=30, pci=5, radius_km=1),
    ]
    keys = config(flat_dem, cells, defaults={"standard": "lte"})
    cli("plan", "pci", write_config(Path("c.yaml"), keys), "--out", "p.csv")
    listed = [
        (row["station"], row["neighbour"], row["rank"]) for row in read_csv("p_neighbours.csv")
    ]
    assert listed == [
        ("wide", "west", "1"),
        ("wide", "east", "2"),
        ("west", "wide", "1"),
        ("east", "wide", "1"),
    ]
    assert [(row["kind"], row["via"]) for row in read_csv("p_audit.csv")] == [("confusion", "wide")]


@pytest.mark.parametrize(("gap", "clashes"), [(2, 1), (3, 0), (-2, 1), (-3, 0)])
def test_cells_of_3_km_take_three_roots_each(flat_dem, gap, clashes):
    rows = [
        "{id},{lat},{lon},{root}".format(**station(name, east_m, root=root))
        for name, east_m, root in (("A", -100, 837), ("B", 100, (837 + gap) % 838))
    ]
    Path("s.csv").write_text("\n".join(["id,lat,lon,Root Sequence Index", *rows]), "utf-8")
    plan = covmap.plan_pci(config(flat_dem, "s.csv", defaults={"standard": "lte", "eirp_dbm": 70}))
    assert (plan.before["prach_clashes"], plan.after["prach_clashes"]) == (clashes, 0)
    assert (plan.changes.field == "prach_root").sum() == clashes


@pytest.mark.parametrize(("radius_km", "count"), [(10, 8), (70, 64)])
def test_roots_are_disjoint_from_the_neighbours_and_theirs(radius_km, count):
    cells = ring(0, 150)
    problem = RootProblem(
        cells.neighbours, np.full(150, radius_km), cells.current, cells.locked, cells.places_km
    )
    roots = solve_roots(problem)
    assert 0 <= roots.min() <= roots.max() <= 838 - count
    assert all((np.abs(roots - np.roll(roots, step)) >= count).all() for step in (1, 2))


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
