import { byId, element } from "./js/dom.js";
import { siteSheet } from "./js/facts.js";
import { listLayers, makeFoldable, showLegend } from "./js/legend.js";
import { addReadout } from "./js/readout.js";
import { stationLayer } from "./js/stations.js";

function addBases(map, data) {
  // The relief stays under the streets, so that tiles that do not come leave no blank.
  map.createPane("relief").style.zIndex = 100;
  if (data.relief) L.imageOverlay(data.relief.image, data.relief.bounds, { pane: "relief" }).addTo(map);
  map.createPane("outlines").style.zIndex = 420;
  if (data.relief?.shore) L.imageOverlay(data.relief.shore, data.relief.bounds, { pane: "outlines" }).addTo(map);
  if (data.buildings) {
    const buildings = L.imageOverlay(data.buildings, data.bounds, { pane: "outlines", opacity: 0.6, className: "buildings" });
    const shown = document.getElementById("buildings");
    shown.onchange = () => (shown.checked ? buildings.addTo(map) : buildings.remove());
    shown.onchange();
  }
  L.polyline(data.outlines, { pane: "outlines", color: "#16212e", weight: 1, dashArray: "5 4", interactive: false }).addTo(map);
  // OpenStreetMap's terms ask for a link to its copyright page.
  const osm = '<a href="https://www.openstreetmap.org/copyright" target="_blank" rel="noopener">OpenStreetMap</a>';
  const asHtml = (text) => element("span", text).outerHTML.replaceAll("OpenStreetMap", osm);
  const streets = L.tileLayer(data.tiles.url, { maxZoom: 19, attribution: asHtml(data.tiles.credit) });
  map.attributionControl.setPrefix("covmap · Leaflet");
  data.credits.forEach((credit) => map.attributionControl.addAttribution(asHtml(credit)));
  const choice = document.getElementById("base");
  choice.value = document.querySelector("meta[name=covmap-base]").content;
  choice.onchange = () => (choice.value === "streets" ? streets.addTo(map) : streets.remove());
  choice.onchange();
}

function addStations(map, stations, labels) {
  const showSite = (site) => {
    const maxWidth = Math.min(640, map.getSize().x - 70);
    const autoPanPaddingTopLeft = [window.innerWidth > 640 ? byId("panel").offsetWidth + 24 : 8, 8];
    L.popup({ minWidth: 210, maxWidth, maxHeight: 360, autoPanPaddingTopLeft }).setLatLng(site.at).setContent(siteSheet(site.name, site.stations, labels)).openOn(map);
  };
  const show = stationLayer(map, showSite, stations.length > 1500);
  return (band) => show(byId("markers").checked ? stations.filter((station) => band === null || station.band === band) : []);
}

function startCovmap() {
  const map = L.map("map_covmap", { zoomControl: false, zoomSnap: 0.25 }).setView([0, 0], 1);
  L.control.scale().addTo(map);
  L.control.zoom({ position: "topright" }).addTo(map);
  const data = JSON.parse(byId("covmap-data").textContent);
  const panel = byId("panel");
  const stations = data.stations.rows.map((row) => Object.fromEntries(data.stations.keys.map((key, i) => [key, row[i]])));
  const chosen = () => {
    const view = data.views[byId("band")?.selectedIndex ?? 0];
    return { view, theme: view.themes.find(({ name }) => name === byId("layer").value) };
  };
  const overlay = L.imageOverlay("data:,", data.bounds, { className: "theme" });
  function showTheme() {
    const { theme } = chosen();
    if (theme) overlay.setUrl(theme.image).setOpacity(byId("opacity").value).addTo(map);
    else overlay.remove();
    showLegend(theme ?? { legend: [], note: "" }, byId("opacity").value);
  }
  makeFoldable(panel);
  listLayers(data.views[0].themes, data.views[0].opening);
  showTheme();
  const narrow = window.innerWidth <= 640;
  map.fitBounds(data.bounds, {
    animate: false,
    paddingTopLeft: [narrow ? 0 : panel.offsetWidth + 20, 8],
    paddingBottomRight: [8, narrow ? panel.offsetHeight + 48 : 8],
  });
  addBases(map, data);
  const showStations = addStations(map, stations, data.stations.labels);
  function showBand() {
    const { view } = chosen();
    listLayers(view.themes, view.opening);
    showTheme();
    showStations(view.band);
    panel.querySelectorAll(".figures").forEach((figures, index) => (figures.hidden = data.views[index] !== view));
  }
  const { every } = data.readout;
  if (every > 1) panel.querySelector("footer").prepend(Object.assign(element("p", `This overview has one pixel in ${every * every}. For all of them, open the folder with covmap view.`), { id: "overview" }));
  byId("layer").onchange = byId("opacity").oninput = showTheme;
  byId("markers").onchange = showBand;
  byId("band")?.addEventListener("change", showBand);
  showBand();
  const cellsAt = addReadout(map, data, stations, chosen);
  return { map, overlay, cellsAt };
}

window.covmap = startCovmap();
