// The chosen cell's antenna pattern and its neighbours.
import { byId, element } from "../js/dom.js";
import { towards } from "../js/stations.js";
import { ask, choose, chosenStations, onChange, stationById, store } from "../store.js";
import { about, button, shape, written } from "../widgets.js";

const [DEPTH_DB, RADIUS] = [30, 56];
const QUIET_MS = 700; // finding neighbours is work, which the next change would undo
const MOST_LINES = 12;

function polarPlot(lossesDb, startDeg, title) {
  const points = lossesDb.map((lossDb, degrees) => {
    const length = RADIUS * Math.max(1 - lossDb / DEPTH_DB, 0);
    const angle = ((degrees + startDeg) * Math.PI) / 180;
    return `${length * Math.sin(angle)},${-length * Math.cos(angle)}`;
  });
  const svg = shape("svg", { viewBox: "-66 -62 132 136", role: "img", "aria-label": title });
  const rings = [1, 2, 3].map((n) => shape("circle", { r: (RADIUS * n) / 3, fill: "none", stroke: "#e1e5ea" }));
  const lobe = shape("polygon", { points: points.join(" "), fill: "#0077bb33", stroke: "#0077bb" });
  svg.append(...rings, lobe, shape("text", { y: 70, "text-anchor": "middle", fill: "#5c6877" }, title));
  return svg;
}

function showAntenna({ title, aroundDb, overDb }) {
  byId("antenna").replaceChildren(about(`${title}. Rings are 10 dB apart.`), polarPlot(aroundDb, 0, "From above"), polarPlot(overDb, 90, "From the side"));
}

function listed({ id, sharedKm2 }) {
  const pci = stationById(id)?.given.pci;
  const facts = [pci !== undefined && `PCI ${pci}`, `${written(sharedKm2, 2)} km² shared`].filter(Boolean);
  return element("li", null, button(id, () => choose([id]), { className: "link" }), element("small", facts.join(" · ")));
}

export function addCellFacts(map) {
  const lines = L.layerGroup().addTo(map);
  const tip = ({ lat, lon, azimuth }) => towards(map, L.latLng(lat, lon), azimuth === null ? 0 : 10, azimuth);
  let asked = null;
  let timer = null;

  function showNeighbours(cell, neighbours) {
    byId("neighbours").replaceChildren(...(neighbours.length ? neighbours.map(listed) : [element("li", "None")]));
    const others = neighbours.map(({ id }) => stationById(id)).filter((other) => other?.band === cell.band);
    for (const other of others.slice(0, MOST_LINES)) {
      L.polyline([tip(cell), tip(other)], { color: "#fff", weight: 1.5, interactive: false, className: "neighbour" }).addTo(lines);
    }
  }

  onChange(() => {
    const [cell, another] = chosenStations();
    const isOne = Boolean(cell) && !another && !cell.isOff;
    const wanted = isOne ? `${store.state.serial} ${cell.id}` : null;
    byId("one-cell").hidden = !isOne;
    if (wanted === asked) return;
    asked = wanted;
    clearTimeout(timer);
    lines.clearLayers();
    if (!isOne) return;
    const fetchInto = (path, show) => ask(path, { cell: cell.id }).then((reply) => asked === wanted && show(reply), () => null);
    byId("neighbours").replaceChildren(element("li", "Looking…"));
    fetchInto("antenna", showAntenna);
    timer = setTimeout(() => !store.state.hasOldLoads && fetchInto("neighbours", (found) => showNeighbours(cell, found)), QUIET_MS);
  });
}
