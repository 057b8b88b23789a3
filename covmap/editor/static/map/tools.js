// What a click on the map does in place of a readout: placing a site, drawing a box, or measuring.
import { byId, element } from "../js/dom.js";
import { choose, idsOf, store } from "../store.js";
import { written } from "../widgets.js";
import { isInView } from "./layers.js";

const LEAST_BOX_PIXELS = 8;
const LINE = { color: "#16212e", weight: 2, dashArray: "6 4", interactive: false };
let tool = null;
let boxedAt = 0;

// Returns whether there was one.
export function stopTool() {
  const stopped = tool;
  tool = null;
  stopped?.button.classList.remove("on");
  stopped?.onStop?.();
  byId("hint").hidden = byId("template").hidden = true;
  return Boolean(stopped);
}

// A tool has a `button` and a `hint`, and may have `onClick` and `onStop`. Its button also stops it.
export function startTool(wanted) {
  const isSame = tool?.button === wanted.button;
  stopTool();
  if (isSame) return false;
  tool = wanted;
  tool.button.classList.add("on");
  byId("hint").hidden = false;
  byId("hint").querySelector("span").textContent = tool.hint;
  return true;
}

// Returns whether the click was a tool's.
export function useTool(latlng) {
  const used = tool;
  used?.onClick?.(latlng);
  return Boolean(used) || Date.now() - boxedAt < 300;
}

// A drag, or a click on each of two corners.
export function startBox(map, button, hint, onBox) {
  const container = map.getContainer();
  const listening = new AbortController();
  const box = L.rectangle([[0, 0], [0, 0]], LINE);
  let corner = null;
  const onStop = () => {
    listening.abort();
    box.remove();
    map.dragging.enable();
    document.body.classList.remove("boxing");
  };
  if (!startTool({ button, hint, onStop })) return;
  map.dragging.disable();
  document.body.classList.add("boxing");
  const on = (type, listener) => container.addEventListener(type, (event) => listener(map.mouseEventToLatLng(event)), { signal: listening.signal });
  on("pointerdown", (at) => (corner ??= at));
  on("pointermove", (at) => corner && box.setBounds([corner, at]).addTo(map));
  on("pointerup", (at) => {
    if (!corner || map.project(at).distanceTo(map.project(corner)) < LEAST_BOX_PIXELS) return;
    boxedAt = Date.now();
    stopTool();
    onBox(L.latLngBounds(corner, at));
  });
}

function bearingDeg(from, to) {
  const [lat1, lat2, east] = [from.lat, to.lat, to.lng - from.lng].map((degrees) => (degrees * Math.PI) / 180);
  const north = Math.cos(lat1) * Math.sin(lat2) - Math.sin(lat1) * Math.cos(lat2) * Math.cos(east);
  return Math.round((Math.atan2(Math.sin(east) * Math.cos(lat2), north) * 180) / Math.PI + 360) % 360;
}

function startRuler(map) {
  const drawn = L.layerGroup().addTo(map);
  let last = null;
  let metres = 0;
  function onClick(at) {
    const dot = L.circleMarker(at, { ...LINE, radius: 3, dashArray: null }).addTo(drawn);
    if (last) {
      metres += last.distanceTo(at);
      L.polyline([last, at], LINE).addTo(drawn);
      const length = metres < 1000 ? `${written(metres, 0)} m` : `${written(metres / 1000, 2)} km`;
      dot.bindTooltip(element("span", `${length}, ${bearingDeg(last, at)}°`), { permanent: true, className: "measure" });
    }
    last = at;
  }
  if (!startTool({ button: byId("ruler"), hint: "Click along the way to measure.", onClick, onStop: () => drawn.remove() })) drawn.remove();
}

export function addTools(map) {
  stopTool();
  byId("hint").querySelector("button").onclick = stopTool;
  byId("ruler").onclick = () => startRuler(map);
  byId("select").onclick = () => startBox(map, byId("select"), "Drag a box around the cells of the band in view.", (box) => {
    choose(idsOf(store.state.stations.filter((station) => isInView(station) && box.contains([station.lat, station.lon]))));
  });
}
