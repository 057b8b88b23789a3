"""`covmap plan pci`: audit and assign physical cell identities, carrier by carrier."""

import itertools
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from covmap.core.errors import Findings, InputError, some
from covmap.core.numbers import from_db
from covmap.engine.job import Job
from covmap.engine.runner import Runner
from covmap.inputs.edits import Change
from covmap.network.network import Criteria
from covmap.network.station import Station
from covmap.planning.channels import LONGEST_NEIGHBOUR_LIST
from covmap.planning.overlap import Rivalry, overlap_matrices
from covmap.planning.pci_solver import NO_PCI, PciProblem, solve_pcis
from covmap.planning.proposal import Proposal

PCI_COUNT = {"lte": 504, "nr": 1008}
NEIGHBOUR_DB = 10.0  # a cell that comes this close to the server somewhere is its neighbour
AUDIT_COLUMNS = ("when", "kind", "station", "other", "pci", "via")


def _weights(rivalry: Rivalry, _: Criteria) -> tuple[np.ndarray, ...]:
    lead_db = rivalry.signal_dbm - rivalry.level_dbm
    return from_db(-lead_db), lead_db <= NEIGHBOUR_DB


def _carrier_of(station: Station) -> str:
    return f"{station.standard_key} {station.frequency_mhz:.3f} {station.channel}"


def _neighbours(near_km2: sparse.csr_array, co_site: list[tuple[int, int]]) -> sparse.csr_array:
    shared_km2 = (near_km2 + near_km2.T).tocsr()
    pairs = list(co_site)
    shared_km2.eliminate_zeros()
    for cell, edges in enumerate(itertools.starmap(slice, itertools.pairwise(shared_km2.indptr))):
        largest = np.argsort(-shared_km2.data[edges], kind="stable")[:LONGEST_NEIGHBOUR_LIST]
        pairs += [(cell, other) for other in shared_km2.indices[edges][largest]]
    listed = sparse.csr_array(
        (np.ones(len(pairs)), np.array(pairs, int).reshape(-1, 2).T), near_km2.shape
    )
    return ((listed + listed.T) > 0).astype(float).tocsr()


def _problem(
    cells: list[Station], overlap_km2: Any, near_km2: Any, first: int, last: int | None
) -> PciProblem:
    count = PCI_COUNT[cells[0].standard_key or ""]
    pcis = range(first, count if last is None else min(last + 1, count))
    if not pcis:
        raise InputError(f"no PCI of {cells[0].id}'s standard, 0 to {count - 1}, is in that range")
    sites: dict[object, list[int]] = {}
    for number, cell in enumerate(cells):
        sites.setdefault(cell.site_key, []).append(number)
    co_site = [pair for numbers in sites.values() for pair in itertools.combinations(numbers, 2)]
    return PciProblem(
        overlap=overlap_km2,
        neighbours=_neighbours(near_km2, co_site),
        co_site=co_site,
        current=np.array([NO_PCI if cell.pci is None else cell.pci for cell in cells]),
        locked=np.array([cell.locked and cell.pci is not None for cell in cells]),
        pcis=pcis,
        places_km=111
        * np.array([complex(c.lon * np.cos(np.radians(c.lat)), c.lat) for c in cells]),
    )


def _audit(
    problem: PciProblem, cells: list[Station], pcis: np.ndarray
) -> tuple[list[dict[str, Any]], dict[str, float]]:
    """The clashes, and the figures."""
    rows = []
    for i, j in problem.clashes(pcis):
        of_i, of_j = (set(problem.neighbours[[n]].indices) for n in (i, j))
        kind, via = ("collision", None) if j in of_i else ("confusion", cells[min(of_i & of_j)].id)
        rows.append(
            {
                "kind": kind,
                "station": cells[i].id,
                "other": cells[j].id,
                "pci": int(pcis[i]),
                "via": via,
            }
        )
    figures = {
        f"{kind}s": sum(row["kind"] == kind for row in rows) for kind in ("collision", "confusion")
    }
    return rows, figures | {
        "without_pci": int((pcis == NO_PCI).sum()),
        "mod_3_km2": float(problem.conflict(pcis, 3).sum()),
        "mod_30_km2": float(problem.conflict(pcis, 30).sum()),
    }


def plan_pci(
    job: Job, runner: Runner, first: int, last: int | None, seed: int, findings: Findings
) -> Proposal:
    scenario = job.scenario
    stations = job.scenario.stations
    if "ofdm" not in job.applies:
        raise InputError(
            f"{scenario.source.place()}: only LTE and NR cells have PCIs; set `standard: lte` or `nr`"
        )
    scenario.refuse_override(["pci"])
    runner.compute_masts(job)
    losses = runner.losses_of(job).with_stations(
        [replace(s, band=_carrier_of(s)) for s in stations]
    )
    overlap_km2, near_km2 = overlap_matrices(losses, runner, _weights, 2)
    edits = []
    clashes = []
    figures = {"before": Counter[str](), "after": Counter[str]()}
    for numbers in losses.network.bands.values():
        cells = [stations[number] for number in numbers]
        if not cells[0].ofdm:
            continue
        problem = _problem(
            cells, overlap_km2[numbers][:, numbers], near_km2[numbers][:, numbers], first, last
        )
        with runner.progress.stage("Assigning PCIs"):
            pcis = solve_pcis(problem, seed)
        names = {
            f"{cells[i].id} and {cells[j].id}": problem.locked[[i, j]].all()
            for i, j in problem.clashes(pcis)
        }
        if unsolved := [pair for pair, are_locked in names.items() if not are_locked]:
            raise InputError(
                f"cannot give {some(unsolved)} different PCIs; allow a wider range, or unlock some"
            )
        if names:
            findings.warn(f"{some(names)} clash, and stay so because they are locked")
        for when, values in (("before", problem.current), ("after", pcis)):
            rows, counts = _audit(problem, cells, values)
            clashes += [{"when": when} | row for row in rows]
            figures[when].update(counts)
        edits += [Change(cell.id, {"pci": int(pci)}) for cell, pci in zip(cells, pcis, strict=True)]
    before, after = (
        {name: round(value, 4) for name, value in each.items()} for each in figures.values()
    )
    return Proposal(edits, clashes, AUDIT_COLUMNS, before, after)
