// A click on the map lists the cells that are heard there.
import { byId, element } from "../js/dom.js";
import { cellList, factSheet } from "../js/facts.js";
import { ask, complain, onChange, stationById, store } from "../store.js";
import { chosenView } from "./layers.js";
import { useTool } from "./tools.js";

export function addReadout(map, showProfile) {
  let serial = store.state.serial;
  map.on("click", async ({ latlng }) => {
    const { view, theme } = chosenView();
    if (useTool(latlng) || !view) return;
    const spot = await ask("spot", { lat: latlng.lat, lon: latlng.lng, layer: theme.name, band: view.band }).catch(complain);
    if (!spot) return;
    const { facts, cells } = spot;
    const sheet = factSheet(`${latlng.lat.toFixed(5)}, ${latlng.wrap().lng.toFixed(5)}`, facts.length ? facts : [["Not computed here", " "]]);
    sheet.id = "readout";
    if (cells.length) {
      const list = cellList(cells.map((cell) => ({ ...cell, colour: stationById(cell.id)?.colour })));
      list.querySelectorAll("li").forEach((item, n) => (item.onclick = () => showProfile(cells[n].id, latlng)));
      sheet.append(list, element("p", "Click a cell for its path."));
    }
    const isWide = window.innerWidth > 640;
    const left = isWide ? byId("panel").offsetWidth + 24 : 8;
    const right = isWide ? (document.querySelector(".side:not([hidden])")?.offsetWidth ?? 0) + 24 : 8;
    L.popup({ minWidth: 190, autoPanPaddingTopLeft: [left, 60], autoPanPaddingBottomRight: [right, 8] }).setLatLng(latlng).setContent(sheet).openOn(map);
  });
  onChange(() => {
    if (serial !== store.state.serial) map.closePopup();
    serial = store.state.serial;
  });
}
