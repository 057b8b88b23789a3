import { element } from "./dom.js";

const MOST_WEDGES = 3000;
const MOST_NAMES = 25;
const INK = "#16212e";

export function sitesOf(stations) {
  const sites = new Map();
  for (const station of stations) {
    const key = `${station.lat},${station.lon}`;
    if (!sites.has(key)) sites.set(key, { at: L.latLng(station.lat, station.lon), name: station.site ?? station.id, stations: [] });
    sites.get(key).stations.push(station);
  }
  return [...sites.values()];
}

// The screen point at a distance in pixels and a bearing in degrees from a place.
export function towards(map, at, pixels, degrees) {
  const angle = (degrees * Math.PI) / 180;
  return map.unproject(map.project(at).add([pixels * Math.sin(angle), -pixels * Math.cos(angle)]));
}

// Markers take at most a quarter of the typical distance between sites, so that they bury nothing.
function markerRadius(map, sites) {
  const points = sites.slice(0, 300).map(({ at }) => map.project(at));
  const gaps = points.map((point) => Math.min(...points.map((other) => (other === point ? Infinity : point.distanceTo(other)))));
  const typical = gaps.sort((a, b) => a - b)[gaps.length >> 1] * Math.sqrt(points.length / sites.length);
  return Math.min(22, typical / 4);
}

// `onClick(site, station, event)` gets no station for a click on the mast. Returns a function that sets the stations.
export function stationLayer(map, onClick, many) {
  map.createPane("stations").style.zIndex = 450;
  const renderer = many ? L.canvas({ pane: "stations" }) : L.svg({ pane: "stations" });
  const style = { renderer, color: INK, weight: 1, fillOpacity: 0.95, bubblingMouseEvents: false };
  const drawn = L.layerGroup().addTo(map);
  let sites = [];

  function drawSectors(site, radius) {
    const sectors = site.stations.filter(({ azimuth }) => azimuth !== null);
    for (const station of sectors) {
      // The bands of one sector lie within each other.
      const stacked = sectors.filter(({ azimuth }) => azimuth === station.azimuth);
      const reach = radius * (1 - (0.7 * stacked.indexOf(station)) / stacked.length);
      const span = Math.min(Math.max(station.width, 20), 300);
      const arc = Array.from({ length: 13 }, (_, step) => towards(map, site.at, reach, station.azimuth + span * (step / 12 - 0.5)));
      const look = { fillColor: station.colour, weight: radius < 14 ? 0.5 : 1, className: "sector", smoothFactor: 0 };
      L.polygon([site.at, ...arc], { ...style, ...look }).on("click", (event) => onClick(site, station, event)).bindTooltip(element("span", station.id)).addTo(drawn);
    }
  }
  function redraw() {
    drawn.clearLayers();
    const view = map.getBounds().pad(0.2);
    const visible = sites.filter(({ at }) => view.contains(at));
    const radius = markerRadius(map, visible);
    const withWedges = radius >= 6 && visible.reduce((sum, site) => sum + site.stations.length, 0) <= MOST_WEDGES;
    for (const site of visible) {
      if (withWedges) drawSectors(site, radius);
      const omni = withWedges && site.stations.find(({ azimuth }) => azimuth === null);
      const dot = L.circleMarker(site.at, { ...style, radius: omni ? 6 : radius < 14 ? 2 : 2.5, fillColor: omni ? omni.colour : "#fff", className: "mast" });
      if (omni) dot.setStyle({ color: "#fff", weight: 2 });
      const named = { permanent: true, direction: "bottom", offset: [0, omni ? 2 : radius - 4], className: "site" };
      const hasRoom = visible.length <= MOST_NAMES && radius >= 12;
      dot.on("click", (event) => onClick(site, null, event)).bindTooltip(element("span", site.name), hasRoom ? named : {}).addTo(drawn);
    }
  }
  map.on("moveend", redraw);
  return (stations) => {
    sites = sitesOf(stations);
    redraw();
  };
}
