"""The planners from the editor: their changes are the library's, and a job can be cancelled."""

import threading

import pytest
from tabs import Tab

import covmap
from covmap.editor.work.kinds import KINDS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def statuses(tab, kind):
    return [
        each["status"]
        for each in tab.client.get("jobs/outcomes").json()["outcomes"][kind]["changes"]
    ]


def test_a_pci_plan_is_accepted_in_parts_but_not_over_the_users_own_change(editor, project_config):
    tab = Tab(editor.url)
    assert len(tab.outcome_of("pci")["changes"]) == 9
    tab.change("A-1", pci=400)
    tab.accept("pci", [0])
    assert statuses(tab, "pci")[:3] == ["accepted", "outdated", "open"]
    tab.accept("pci", [1], 400)
    tab.accept("pci", list(range(9)))
    expected = covmap.plan_pci(project_config).stations.pci.tolist()
    expected[1] = 400
    assert [station["given"]["pci"] for station in tab.state["stations"]] == expected
    tab.post("undo")
    assert statuses(tab, "pci")[:3] == ["accepted", "outdated", "open"]


def test_sites_are_added_or_removed_whole_and_nothing_stays_locked(editor):
    tab = Tab(editor.url)
    tab.configure({"coverage.min_rsrp_dbm": "-85"})
    added = tab.outcome_of("sites", find="4")
    tab.accept("sites", [0])
    assert f"{tab.figures['covered_km2']:.1f}" == added["table"][1][2]
    assert [station["given"].get("locked") for station in tab.state["stations"]] == [None] * 12
    assert len(tab.outcome_of("sites", aim="keep", sites="2")["changes"]) == 2
    assert len(tab.accept("sites", [0, 1])["stations"]) == 6


def test_channels_are_planned_and_bad_options_are_explained(editor):
    tab = Tab(editor.url)
    assert len(tab.outcome_of("channels", channels="9")["changes"]) == 9
    refused = tab.post("jobs/start", 400, kind="channels", options={"channels": "0"})
    assert "at least 1" in refused["error"]
    assert "least tilt" in tab.outcome_of("antennas", min_tilt_deg="20")["error"]


def test_the_network_can_be_edited_during_a_job_which_stops_when_cancelled(editor, monkeypatch):
    stopped = threading.Event()

    def endless(_, task):
        try:
            with task.progress.stage("Waiting") as advance:
                while not stopped.wait(0.01):
                    advance(0)
        finally:
            stopped.set()

    monkeypatch.setitem(KINDS, "report", KINDS["report"]._replace(run=endless))
    tab = Tab(editor.url)
    tab.client.post("jobs/start", json={"kind": "report"})
    tab.change("A-0", height_m=44)
    assert tab.client.get("pulse").json()["job"]["stage"] == "Waiting"
    assert "another task" in tab.post("jobs/start", 400, kind="pci")["error"]
    tab.client.post("jobs/cancel")
    assert stopped.wait(60)
    assert tab.client.get("jobs/outcomes").json()["outcomes"] == {}
