// Sites on the map: choosing, dragging, turning and placing them.
import { byId } from "./js/dom.js";
import { sitesOf, stationLayer, towards } from "./js/stations.js";
import { chosenView } from "./layers.js";
import { choose, chosenStation, onChange, siteOf, step, store, tell } from "./store.js";

const MOST_GRIPS = 600;
const HANDLE_PIXELS = 56;
const position = ({ lat, lng }) => ({ lat: +lat.toFixed(6), lon: +L.Util.wrapNum(lng, [-180, 180], true).toFixed(6) });
const icon = (className, size) => L.divIcon({ className, iconSize: [size, size] });

let placing = null; // gives the stations to copy to the next click

export function startPlacing(button, stationsFor) {
  document.querySelectorAll("#add, #copy").forEach((each) => each.classList.toggle("on", each === button));
  placing = stationsFor;
  tell(stationsFor && "Click the map to place the site, or press Escape.");
}

// Returns whether the click was for that.
export function place(latlng) {
  if (!placing) return false;
  const stations = placing(latlng);
  startPlacing(null, null);
  step("copy", stations, position(latlng)).then((done) => done && choose(store.state.stations.at(-stations.length).id));
  return true;
}

function addHandle(map, group, station) {
  const at = L.latLng(station.lat, station.lon);
  const end = towards(map, at, HANDLE_PIXELS, station.azimuth);
  const arm = L.polyline([at, end], { color: "#16212e", weight: 2, interactive: false }).addTo(group);
  const handle = L.marker(end, { icon: icon("handle", 16), draggable: true, zIndexOffset: 1000, title: "Drag to turn the sector" }).addTo(group);
  const bearing = () => {
    const { x, y } = map.project(handle.getLatLng()).subtract(map.project(at));
    return (Math.round((Math.atan2(x, -y) * 180) / Math.PI) + 360) % 360;
  };
  handle.on("drag", () => {
    arm.setLatLngs([at, handle.getLatLng()]);
    tell(`${station.id}: ${bearing()}°`);
  });
  handle.on("dragend", () => {
    // A pattern's peak may lie off its azimuth. The bands in view that share the sector turn together.
    const own = station.given.azimuth_deg ?? station.inForce.azimuth_deg;
    const { band } = chosenView().view;
    const sector = siteOf(station).filter((each) => each === station || (band === null && each.band !== station.band && (each.given.azimuth_deg ?? each.inForce.azimuth_deg) === own));
    step("change", sector, { azimuth_deg: (Math.round(bearing() - station.azimuth + own) + 360) % 360 });
  });
}

export function addSites(map) {
  const showWedges = stationLayer(map, (site, station) => choose((station ?? site.stations[0]).id), store.state.stations.length > 1500);
  const grips = L.layerGroup().addTo(map);
  const inView = () => {
    const { band } = chosenView().view;
    return store.state.stations.filter((station) => band === null || station.isOff || station.band === band);
  };

  function drawGrips() {
    if (document.body.classList.contains("leaflet-dragging")) return;
    grips.clearLayers();
    const chosen = chosenStation();
    const visible = sitesOf(inView()).filter(({ at }) => map.getBounds().contains(at));
    for (const site of visible.length <= MOST_GRIPS ? visible : []) {
      const [first] = site.stations;
      const state = `${site.stations.includes(chosen) ? " chosen" : ""}${site.stations.every(({ isOff }) => isOff) ? " off" : ""}`;
      const grip = L.marker(site.at, { icon: icon(`grip${state}`, visible.length > 40 ? 9 : 12), draggable: true, title: site.name }).addTo(grips);
      grip.on("click", () => choose(first.id));
      grip.on("dragend", () => {
        if (!site.stations.includes(chosen)) store.chosenId = first.id;
        step("change", siteOf(first), position(grip.getLatLng()));
      });
    }
    if (chosen && chosen.azimuth !== null && !chosen.isOff) addHandle(map, grips, chosen);
  }
  map.on("moveend", drawGrips);
  onChange(() => {
    showWedges(inView().map((station) => (station.isOff ? { ...station, colour: "#d5d9de" } : station)));
    drawGrips();
  });

  const nearest = (latlng) => sitesOf(store.state.stations).sort((a, b) => a.at.distanceTo(latlng) - b.at.distanceTo(latlng))[0].stations;
  byId("add").onclick = () => (placing ? startPlacing(null, null) : startPlacing(byId("add"), nearest));
  byId("copy").onclick = () => {
    const stations = siteOf(chosenStation());
    startPlacing(byId("copy"), () => stations);
  };
}
