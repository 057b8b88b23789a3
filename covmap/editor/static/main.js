import { isBeingTyped } from "./inputs.js";
import { byId, element } from "./js/dom.js";
import { makeFoldable } from "./js/legend.js";
import { addBases } from "./map/bases.js";
import { addLayers } from "./map/layers.js";
import { addProfile } from "./map/profile.js";
import { addReadout } from "./map/readout.js";
import { addSites } from "./map/sites.js";
import { addTools, stopTool } from "./map/tools.js";
import { fit } from "./map/view.js";
import { addInspector } from "./panels/inspector.js";
import { addJobs } from "./panels/jobs.js";
import { addSaving } from "./panels/saving.js";
import { addScenarios } from "./panels/scenarios.js";
import { addSettings } from "./panels/settings.js";
import { addSheets } from "./panels/sheet.js";
import { addStart } from "./panels/start.js";
import { addTable } from "./panels/table.js";
import { follow, takePulse } from "./pulse.js";
import { ask, attempt, choose, chosenStations, onChange, openPanel, refreshFiles, store, tell } from "./store.js";

const WORLD = [[-50, -150], [70, 150]];

function addKeys() {
  document.addEventListener("keydown", (event) => {
    if (document.querySelector("dialog[open]")) return;
    const key = event.key?.toLowerCase();
    const name = { z: event.shiftKey ? "redo" : "undo", y: "redo", s: "save" }[key];
    if (key === "escape") {
      if (!stopTool()) choose([]);
    } else if (name && (event.ctrlKey || event.metaKey) && (name === "save" || !isBeingTyped(event.target))) {
      event.preventDefault();
      if (name === "save") event.target.blur();
      if (name === "undo" && store.pending) attempt(name);
      else byId(name).click();
    }
  });
}

// One side panel shows at a time, and the chosen cells' comes first.
function addPanels() {
  const buttons = document.querySelectorAll("[data-panel]");
  for (const button of buttons) {
    const name = button.dataset.panel;
    button.onclick = async () => {
      const isOpen = !byId(name).hidden;
      await refreshFiles().catch(() => null);
      openPanel(isOpen ? null : name);
    };
    byId(name).querySelector(".close").onclick = () => openPanel(null);
  }
  onChange(() => {
    const open = chosenStations().length ? "inspector" : store.panel;
    document.querySelectorAll(".side").forEach((panel) => (panel.hidden = panel.id !== open));
    buttons.forEach((button) => button.classList.toggle("on", button.dataset.panel === open));
  });
}

function status({ hasOldLoads, isChanged, hasSaved }) {
  if (hasOldLoads) return "With the old loads. The new ones are being computed…";
  if (!isChanged) return "No unsaved changes";
  return hasSaved ? "Unsaved changes. Small figures compare with the saved network." : "Not saved yet";
}

function showStatus() {
  const { title, canUndo, canRedo, hasOldLoads, warnings, stations } = store.state;
  document.title = document.querySelector("h1").textContent = title;
  document.body.classList.toggle("empty", !stations.length);
  byId("undo").disabled = !canUndo;
  byId("redo").disabled = !canRedo;
  for (const id of ["export", "list", "select"]) byId(id).disabled = !stations.length;
  byId("unsaved").textContent = status(store.state);
  byId("unsaved").classList.toggle("old", Boolean(hasOldLoads));
  byId("old-loads").hidden = !hasOldLoads;
  byId("warnings").hidden = !warnings.length;
  byId("warnings").firstChild.textContent = `${warnings.length} warning${warnings.length > 1 ? "s" : ""}`;
  byId("warnings").lastChild.replaceChildren(...warnings.map((warning) => element("p", warning)));
}

[store.setup, store.state] = await Promise.all([ask("setup"), ask("state"), refreshFiles()]);
const map = L.map("map", { maxZoom: store.setup.mostZoom, zoomSnap: 0.5, zoomControl: false, fadeAnimation: false, doubleClickZoom: false, boxZoom: false });
L.control.zoom({ position: "bottomright" }).addTo(map);
L.control.scale().addTo(map);
makeFoldable(byId("panel"));
fit(map, store.state.area ?? store.state.extent?.bounds ?? WORLD);
for (const name of ["undo", "redo"]) byId(name).onclick = () => attempt(name);
byId("message").onclick = () => tell(null);
onChange(showStatus);
addPanels();
addKeys();
addBases(map);
addLayers(map);
addTools(map);
addSites(map);
addReadout(map, addProfile(map));
addStart(map);
addSheets(map);
addSettings();
addInspector(map);
addTable();
addJobs(map);
addScenarios();
addSaving();
openPanel(store.state.stations.length ? null : "start");
tell(store.state.notice);
takePulse();
follow();
window.covmap = { map, store };
