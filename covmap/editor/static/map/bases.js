// What lies under and around the coloured tiles: relief or streets, buildings, the area and the credits.
import { byId, element } from "../js/dom.js";
import { announce, onChange, root, store } from "../store.js";

const WALLS_FROM_ZOOM = 14;
const asHtml = (text) => element("span", text).outerHTML;

// Returns a function that shows the layer for some values, and makes it anew only when they change.
function replaceable(map, make) {
  let layer = null;
  let shown = null;
  return (values) => {
    const wanted = JSON.stringify(values || null);
    if (wanted === shown) return;
    shown = wanted;
    layer?.remove();
    layer = values ? make(values).addTo(map) : null;
  };
}

export function addBases(map) {
  const maxZoom = store.setup.mostZoom;
  const own = (path, { reach, leastZoom, terrain }, options) =>
    L.tileLayer(`${root}${path}?${new URLSearchParams({ terrain })}`, { maxZoom, minZoom: leastZoom - 1, bounds: reach, noWrap: true, ...options });
  const showRelief = replaceable(map, (extent) => own("relief/{z}/{x}/{y}.jpg", extent, { zIndex: 1 }));
  const showWalls = replaceable(map, (extent) => own("tiles/buildings/{z}/{x}/{y}.png", extent, { zIndex: 4, minZoom: WALLS_FROM_ZOOM, className: "walls" }));
  const showStreets = replaceable(map, ({ url, credit }) => L.tileLayer(url, { maxZoom, maxNativeZoom: 19, zIndex: 2, attribution: asHtml(credit) }));
  const showArea = replaceable(map, (corners) => L.rectangle(corners, { color: "#16212e", weight: 1.5, dashArray: "6 4", fill: false, interactive: false, className: "area" }));
  const showCredits = replaceable(map, (credits) => L.layerGroup([], { attribution: credits.map(asHtml).join(", ") }));
  map.attributionControl.setPrefix("covmap · Leaflet");
  byId("base").onchange = byId("walls").onchange = announce;
  onChange(() => {
    const { extent, streets, area, credits, hasBuildings } = store.state;
    byId("walls").hidden = byId("walls").labels[0].hidden = !hasBuildings;
    showRelief(extent);
    showWalls(hasBuildings && byId("walls").checked && extent);
    showStreets(byId("base").value === "streets" && streets);
    showArea(area);
    showCredits(credits);
  });
}
