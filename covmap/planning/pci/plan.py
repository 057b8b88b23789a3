"""`covmap plan pci`: audit and mend PCIs and PRACH roots, carrier by carrier."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from covmap.core.errors import Findings, InputError, some
from covmap.engine.job import Job
from covmap.engine.runner import Runner
from covmap.engine.tasks.tile_task import TileWork
from covmap.inputs.edits import Change, edited
from covmap.network.network import sites_of
from covmap.network.station import Station
from covmap.network.tally import BINS, Tally
from covmap.planning.pci.clashes import UNSET, Pairs, columns_of
from covmap.planning.pci.neighbours import (
    NEIGHBOUR_COLUMNS,
    Neighbours,
    by_carrier,
    carrier_of,
    find_neighbours,
)
from covmap.planning.pci.prach import LONGEST_REACH_KM, RootProblem, solve_roots
from covmap.planning.pci.solver import PciProblem, solve_pcis
from covmap.planning.proposal import Proposal, Table

PCI_COUNT = {"lte": 504, "nr": 1008}
AUDIT_COLUMNS = ("when", "kind", "station", "other", "pci", "via")
FIGURES = (  # label, key and decimals
    ("Without PCI", "without_pci", 0),
    ("Collisions", "collisions", 0),
    ("Confusions", "confusions", 0),
    ("Sectors of a site equal mod 3", "mod_3_clashes", 0),
    ("Mod 3 overlap km²", "mod_3_km2", 2),
    ("Mod 30 overlap km²", "mod_30_km2", 2),
    ("Without PRACH root", "without_prach_root", 0),
    ("Pairs that share PRACH roots", "prach_clashes", 0),
)
_COUNTED_AS = {
    "collision": "collisions",
    "confusion": "confusions",
    "mod_3": "mod_3_clashes",
    "prach": "prach_clashes",
}
_SERVED_SHARE = 0.99  # of a cell's area, that its PRACH must reach


@dataclass(frozen=True)
class Rules:
    first_pci: int
    last_pci: int | None
    replan: bool
    seed: int


@dataclass(frozen=True)
class Carrier:
    """The cells of one carrier, and their problems. `roots` is None for NR."""

    cells: list[Station]
    pcis: PciProblem
    roots: RootProblem | None

    def names(self, pairs: Pairs) -> str:
        return some(f"{self.cells[i].id} and {self.cells[j].id}" for i, j in pairs)


def _values(cells: list[Station], field: str) -> np.ndarray:
    values = (getattr(cell, field) for cell in cells)
    return np.array([UNSET if value is None else value for value in values])


def _radius_km(cell: Station, tally: Tally) -> float:
    counts = tally.histograms.get(("lg_distance_km", cell.id))
    return 0.0 if counts is None else 10 ** BINS["lg_distance_km"].quantile(counts, _SERVED_SHARE)


def _pci_range(cell: Station, rules: Rules) -> range:
    count = PCI_COUNT[cell.standard_key or ""]
    pcis = range(
        rules.first_pci, count if rules.last_pci is None else min(rules.last_pci + 1, count)
    )
    if not pcis:
        raise InputError(f"no PCI of {cell.id}'s standard, 0 to {count - 1}, is in that range")
    return pcis


def _carrier(
    stations: list[Station], numbers: list[int], neighbours: Neighbours, tally: Tally, rules: Rules
) -> Carrier:
    cells = [stations[number] for number in numbers]
    listed_by = sparse.csr_array(neighbours.mutual[:, numbers])
    locked = np.array([cell.locked for cell in cells])
    places = [complex(cell.lon * np.cos(np.radians(cell.lat)), cell.lat) for cell in cells]
    pcis = PciProblem(
        overlap=neighbours.overlap_km2[numbers][:, numbers],
        neighbours=listed_by[numbers],
        listed_by=listed_by,
        sites=list(sites_of(cells).values()),
        current=_values(cells, "pci"),
        locked=locked & (_values(cells, "pci") != UNSET),
        pcis=_pci_range(cells[0], rules),
        places_km=111 * np.array(places),
    )
    if cells[0].standard_key != "lte":
        return Carrier(cells, pcis, None)
    roots = RootProblem(
        neighbours=pcis.neighbours,
        radii_km=np.array([_radius_km(cell, tally) for cell in cells]),
        current=_values(cells, "prach_root"),
        locked=locked & (_values(cells, "prach_root") != UNSET),
        places_km=pcis.places_km,
    )
    return Carrier(cells, pcis, roots)


def _solved(carrier: Carrier, rules: Rules) -> Carrier:
    """With the plan as its problems' current values."""

    def start(problem: Any) -> Any:
        if not rules.replan:
            return problem
        return replace(problem, current=np.where(problem.locked, problem.current, UNSET))

    pcis = replace(carrier.pcis, current=solve_pcis(start(carrier.pcis), rules.seed))
    roots = carrier.roots and replace(carrier.roots, current=solve_roots(start(carrier.roots)))
    return Carrier(carrier.cells, pcis, roots)


def _warn_of_what_remains(carrier: Carrier, findings: Findings) -> None:
    problem = carrier.pcis
    clashes = problem.clashes(problem.current)
    if unsolved := [pair for pair in clashes if not problem.locked[list(pair)].all()]:
        raise InputError(
            f"cannot give {carrier.names(unsolved)} different PCIs; allow a wider range, or unlock some"
        )
    if clashes:
        findings.warn(f"{carrier.names(clashes)} clash, and stay so because they are locked")
    if sectors := problem.sector_clashes(problem.current):
        findings.warn(
            f"{carrier.names(sectors)} share a site and stay equal mod 3; unlock them, or allow a "
            "wider range"
        )
    roots = carrier.roots
    if roots is None:
        return
    if sharing := roots.clashes(roots.current):
        findings.warn(
            f"{carrier.names(sharing)} share PRACH roots, because they are locked or the 838 roots do "
            "not suffice; give them different PRACH slots, or try --replan"
        )
    for cell in np.flatnonzero(roots.radii_km > LONGEST_REACH_KM):
        findings.warn_about(
            carrier.cells[cell].id,
            f"serves beyond the {LONGEST_REACH_KM:g} km of PRACH format 0; use a longer format there",
        )


def _audit(
    carrier: Carrier, stations: list[Station]
) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The clashes, and the figures."""
    problem = carrier.pcis
    pcis = problem.current
    listers = problem.listed_by.T.tocsr()
    found: list[tuple[str, int, int, str | None]] = []
    for i, j in problem.clashes(pcis):
        if j in columns_of(problem.neighbours, i):
            found.append(("collision", i, j, None))
        else:
            via = np.intersect1d(columns_of(listers, i), columns_of(listers, j))[0]
            found.append(("confusion", i, j, stations[via].id))
    found += [("mod_3", i, j, None) for i, j in problem.sector_clashes(pcis) if pcis[i] != pcis[j]]
    roots = carrier.roots
    if roots:
        found += [("prach", i, j, None) for i, j in roots.clashes(roots.current)]
    rows = [
        {
            "kind": kind,
            "station": carrier.cells[i].id,
            "other": carrier.cells[j].id,
            "pci": None if kind == "prach" else int(pcis[i]),
            "via": via,
        }
        for kind, i, j, via in found
    ]
    counts = {name: sum(row["kind"] == kind for row in rows) for kind, name in _COUNTED_AS.items()}
    return rows, counts | {
        "without_pci": int((pcis == UNSET).sum()),
        "without_prach_root": int((roots.current == UNSET).sum()) if roots else 0,
        "mod_3_km2": float(problem.conflict(pcis, 3).sum()),
        "mod_30_km2": float(problem.conflict(pcis, 30).sum()),
    }


def clashes_among(
    stations: list[Station], neighbours: Neighbours, tally: Tally
) -> list[dict[str, Any]]:
    """The audit's rows for the network as it is."""
    carriers: dict[str, list[int]] = {}
    for number, station in enumerate(stations):
        if station.ofdm:
            carriers.setdefault(carrier_of(station), []).append(number)
    rules = Rules(first_pci=0, last_pci=None, replan=False, seed=0)
    given = (_carrier(stations, cells, neighbours, tally, rules) for cells in carriers.values())
    return [row for carrier in given for row in _audit(carrier, stations)[0]]


def _edits(carrier: Carrier) -> list[Change]:
    planned = {"pci": carrier.pcis.current}
    if carrier.roots:
        planned["prach_root"] = carrier.roots.current
    edits = []
    for number, cell in enumerate(carrier.cells):
        fields = {name: int(values[number]) for name, values in planned.items()}
        if changed := {name: new for name, new in fields.items() if new != getattr(cell, name)}:
            edits.append(Change(cell.id, changed))
    return edits


def plan_pci(job: Job, runner: Runner, rules: Rules, findings: Findings) -> Proposal:
    scenario = job.scenario
    stations = scenario.stations
    if "ofdm" not in job.applies:
        raise InputError(
            f"{scenario.source.place()}: only LTE and NR cells have PCIs; set `standard: lte` or `nr`"
        )
    scenario.refuse_override(["pci", "prach_root"])
    job = Job(scenario, whole_reach=True)  # cells clash beyond the map too
    runner.compute_masts(job)
    losses = by_carrier(runner.losses_of(job).uncropped(job.box))
    neighbours = find_neighbours(losses, runner)
    tally = runner.map_tiles(job, TileWork(losses))
    if tally.km2["no terrain"]:
        findings.warn(
            "some paths leave the DEM, so cells that meet only there are not taken for neighbours; "
            "add terrain for the stations' whole reach"
        )
    edits = []
    audit = []
    figures = {"before": Counter[str](), "after": Counter[str]()}
    for numbers in losses.network.bands.values():
        if not stations[numbers[0]].ofdm:
            continue
        given = _carrier(stations, numbers, neighbours, tally, rules)
        with runner.progress.stage("Assigning PCIs"):
            planned = _solved(given, rules)
        _warn_of_what_remains(planned, findings)
        for when, carrier in (("before", given), ("after", planned)):
            rows, counts = _audit(carrier, stations)
            audit += [{"when": when} | row for row in rows]
            figures[when].update(counts)
        edits += _edits(planned)
    before, after = (
        {name: round(value, 4) for name, value in each.items()} for each in figures.values()
    )
    listed = Table(neighbours.rows(edited(scenario, edits).stations), NEIGHBOUR_COLUMNS)
    return Proposal(edits, Table(audit, AUDIT_COLUMNS), before, after, listed)
