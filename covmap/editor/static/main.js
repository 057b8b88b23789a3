import { addFiles } from "./files.js";
import { addInspector } from "./inspector.js";
import { byId, element } from "./js/dom.js";
import { cellList, factSheet } from "./js/facts.js";
import { makeFoldable } from "./js/legend.js";
import { addLayers, chosenView } from "./layers.js";
import { addProfile } from "./profile.js";
import { addSites, place, startPlacing } from "./sites.js";
import { announce, ask, attempt, choose, follow, onChange, store, tell } from "./store.js";
import { addTable } from "./table.js";

function addReadout(map, showProfile) {
  map.on("click", async ({ latlng }) => {
    if (place(latlng)) return;
    const { view, theme } = chosenView();
    const query = { lat: latlng.lat, lon: latlng.lng, layer: theme.name, band: view.band };
    const { facts, cells } = (await ask("spot", query).catch((fault) => tell(fault.message, true))) ?? { facts: [], cells: [] };
    const sheet = factSheet(`${latlng.lat.toFixed(5)}, ${latlng.wrap().lng.toFixed(5)}`, facts.length ? facts : [["Not computed here", " "]]);
    sheet.id = "readout";
    if (cells.length) {
      const list = cellList(cells.map((cell) => ({ ...cell, colour: store.state.stations.find(({ id }) => id === cell.id)?.colour })));
      list.querySelectorAll("li").forEach((item, n) => (item.onclick = () => showProfile(cells[n].id, latlng)));
      sheet.append(list, element("p", "Click a cell for its path."));
    }
    L.popup({ minWidth: 190, autoPanPaddingTopLeft: [byId("panel").offsetWidth + 24, 60], autoPanPaddingBottomRight: [byId("inspector").offsetWidth + 24, 8] }).setLatLng(latlng).setContent(sheet).openOn(map);
  });
}

function addTools(map) {
  let revision = store.state.revision;
  for (const name of ["undo", "redo"]) byId(name).onclick = () => attempt(name);
  byId("message").onclick = () => tell(null);
  document.addEventListener("keydown", (event) => {
    const key = event.key?.toLowerCase();
    const name = { z: event.shiftKey ? "redo" : "undo", y: "redo", s: "save" }[key];
    if (key === "escape" && !byId("ask").open) {
      startPlacing(null, null);
      choose(null);
    } else if (name && (event.ctrlKey || event.metaKey) && (name === "save" || event.target.tagName !== "INPUT")) {
      event.preventDefault();
      byId(name).click();
    }
  });
  onChange(() => {
    const { canUndo, canRedo, isChanged, warnings } = store.state;
    [byId("undo").disabled, byId("redo").disabled] = [!canUndo, !canRedo];
    byId("unsaved").textContent = isChanged ? "Unsaved changes. Small figures compare with the saved network." : "No unsaved changes";
    byId("warnings").hidden = !warnings.length;
    byId("warnings").firstChild.textContent = `${warnings.length} warning${warnings.length > 1 ? "s" : ""}`;
    byId("warnings").lastChild.replaceChildren(...warnings.map((warning) => element("p", warning)));
    if (revision !== store.state.revision) map.closePopup();
    revision = store.state.revision;
  });
}

[store.setup, store.state] = await Promise.all([ask("setup"), ask("state")]);
const { title, bounds, zooms } = store.setup;
document.title = document.querySelector("h1").textContent = title;
const map = L.map("map", { minZoom: zooms[0], maxZoom: zooms[1], zoomSnap: 0.5, zoomControl: false, fadeAnimation: false, doubleClickZoom: false });
L.control.zoom({ position: "bottomright" }).addTo(map);
L.control.scale().addTo(map);
makeFoldable(byId("panel"));
map.fitBounds(bounds, { animate: false, paddingTopLeft: [window.innerWidth > 640 ? 296 : 0, 40], paddingBottomRight: [window.innerWidth > 1200 ? 310 : 0, 0] });
addLayers(map);
addSites(map);
addInspector();
addTable();
addFiles();
addTools(map);
addReadout(map, addProfile(map));
announce();
tell(store.state.notice);
follow();
window.covmap = { map, store };
