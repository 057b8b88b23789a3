// Sites on the map: choosing, dragging, turning and placing them.
import { byId } from "../js/dom.js";
import { sitesOf, stationLayer, towards } from "../js/stations.js";
import { choose, chosenStations, idsOf, onChange, step, store, tell, toggleChoice, wholeSites } from "../store.js";
import { listOptions } from "../widgets.js";
import { chosenView, isInView } from "./layers.js";
import { startTool, stopTool, useTool } from "./tools.js";

const MOST_GRIPS = 600;
const HANDLE_PIXELS = 56;
const [CHOSEN, OFF] = ["#ee7733", "#d5d9de"];
const rounded = (degrees) => Number(degrees.toFixed(6));
const position = ({ lat, lng }) => ({ lat: rounded(lat), lon: rounded(L.Util.wrapNum(lng, [-180, 180], true)) });
const icon = (className, size) => L.divIcon({ className, iconSize: [size, size] });
const azimuthOf = ({ given, inForce }) => given.azimuth_deg ?? inForce.azimuth_deg;

function startPlacing(button, onPlace) {
  async function onClick(latlng) {
    const count = store.state.stations.length;
    stopTool();
    if (await onPlace(latlng)) choose([store.state.stations[count].id]);
  }
  return startTool({ button, hint: "Click the map to place the site.", onClick });
}

export function startAdding() {
  const { stations } = store.state;
  const templates = store.setup.templates.map((name) => [name, name]);
  listOptions(byId("template"), stations.length ? [["", "Like the nearest site"], ...templates] : templates);
  const isStarted = startPlacing(byId("add"), (latlng) => {
    const template = byId("template").value;
    if (template) return step("add", [], position(latlng), { template });
    const [nearest] = sitesOf(stations).sort((a, b) => a.at.distanceTo(latlng) - b.at.distanceTo(latlng));
    return step("copy", nearest.stations, position(latlng));
  });
  byId("template").hidden = !isStarted;
}

// Under "All bands", the cells on one panel turn together.
function panelOf(station) {
  const label = station.given.panel ?? station.inForce.panel;
  const isMate = (other) => (label ? (other.given.panel ?? other.inForce.panel) === label : other.band !== station.band && azimuthOf(other) === azimuthOf(station));
  return wholeSites([station]).filter((other) => other === station || ((label || chosenView().view.band === null) && isMate(other)));
}

function addHandle(map, group, station) {
  const at = L.latLng(station.lat, station.lon);
  const end = towards(map, at, HANDLE_PIXELS, station.azimuth);
  const arm = L.polyline([at, end], { color: "#16212e", weight: 2, interactive: false }).addTo(group);
  const handle = L.marker(end, { icon: icon("handle", 16), draggable: true, keyboard: false, zIndexOffset: 1000, title: "Drag to turn the sector" }).addTo(group);
  const bearing = () => {
    const { x, y } = map.project(handle.getLatLng()).subtract(map.project(at));
    return (Math.round((Math.atan2(x, -y) * 180) / Math.PI) + 360) % 360;
  };
  handle.on("drag", () => {
    arm.setLatLngs([at, handle.getLatLng()]);
    tell(`${station.id}: ${bearing()}°`);
  });
  // A pattern's peak may lie off its azimuth.
  handle.on("dragend", () => step("change", panelOf(station), { azimuth_deg: (Math.round(bearing() - station.azimuth + azimuthOf(station)) + 360) % 360 }));
}

function onPick(site, station, event) {
  if (useTool(site.at)) return;
  const { shiftKey, ctrlKey, metaKey } = event.originalEvent;
  if (shiftKey || ctrlKey || metaKey) toggleChoice(idsOf(station ? [station] : site.stations));
  else choose([(station ?? site.stations[0]).id]);
}

// Cells of one site that stand a little apart stay so.
function moveSite(first, to) {
  const cells = wholeSites([first]);
  const moved = ({ lat, lon }) => position({ lat: to.lat + lat - first.lat, lng: to.lng + lon - first.lon });
  return step("change", cells, {}, { each: Object.fromEntries(cells.map((cell) => [cell.id, moved(cell)])) });
}

function addGrip(group, site, size) {
  const [first] = site.stations;
  const isChosen = site.stations.some(({ id }) => store.chosenIds.includes(id));
  const look = ["grip", isChosen && "chosen", site.stations.every(({ isOff }) => isOff) && "off"].filter(Boolean).join(" ");
  const grip = L.marker(site.at, { icon: icon(look, size), draggable: true, title: site.name }).addTo(group);
  grip.on("click", (event) => onPick(site, null, event));
  grip.on("keydown", ({ originalEvent }) => {
    if (!["Enter", " "].includes(originalEvent.key)) return;
    originalEvent.preventDefault();
    choose([first.id]);
    byId("inspector").querySelector("input").focus();
  });
  grip.on("dragend", () => {
    if (!isChosen) store.chosenIds = [first.id];
    moveSite(first, grip.getLatLng());
  });
}

export function addSites(map) {
  const showWedges = stationLayer(map, onPick, store.state.stations.length > 1500);
  const grips = L.layerGroup().addTo(map);
  const inView = () => store.state.stations.filter(isInView);
  const isDragging = () => document.body.classList.contains("leaflet-dragging");

  function drawGrips() {
    if (isDragging()) return;
    grips.clearLayers();
    const visible = sitesOf(inView()).filter(({ at }) => map.getBounds().contains(at));
    for (const site of visible.length <= MOST_GRIPS ? visible : []) addGrip(grips, site, visible.length > 40 ? 9 : 12);
    const [chosen, another] = chosenStations();
    if (chosen && !another && chosen.azimuth !== null && !chosen.isOff) addHandle(map, grips, chosen);
  }
  map.on("moveend", drawGrips);
  onChange(() => {
    const marked = new Set(store.chosenIds.length > 1 ? store.chosenIds : []);
    const colourOf = ({ id, isOff, colour }) => (marked.has(id) ? CHOSEN : isOff || marked.size ? OFF : colour);
    showWedges(inView().map((station) => ({ ...station, colour: colourOf(station) })));
    drawGrips();
  });
  byId("add").onclick = startAdding;
  byId("copy").onclick = () => {
    const stations = wholeSites(chosenStations());
    startPlacing(byId("copy"), (latlng) => step("copy", stations, position(latlng)));
  };
}
