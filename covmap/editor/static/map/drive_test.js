// A drive test on the map, coloured by the model's error.
import { element, styled } from "../js/dom.js";

const BREAKS_DB = [-10, -4, 4, 10];
const COLOURS = ["#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b"];
const LABELS = ["< −10", "< −4", "±4", "> 4", "> 10"];

export function errorScale() {
  const parts = LABELS.map((label, n) => {
    const part = element("span", label);
    part.style.borderColor = COLOURS[n];
    return part;
  });
  return styled("scale", element("div", null, ...parts));
}

// Returns a function that shows points of latitude, longitude and errors, by the error in one column.
export function driveTestLayer(map) {
  map.createPane("drive").style.zIndex = 420;
  map.getPane("drive").style.pointerEvents = "none";
  const renderer = L.canvas({ pane: "drive" });
  const group = L.layerGroup().addTo(map);
  let shown = null;
  return (points, column, key) => {
    if (key === shown) return;
    shown = key;
    group.clearLayers();
    for (const point of points) {
      const fillColor = COLOURS[BREAKS_DB.filter((edge) => point[column] > edge).length];
      L.circleMarker(point.slice(0, 2), { renderer, radius: 4, color: "#16212e", weight: 0.4, fillColor, fillOpacity: 1, interactive: false }).addTo(group);
    }
    document.body.dataset.readings = points.length;
  };
}
