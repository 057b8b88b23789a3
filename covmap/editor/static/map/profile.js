// The path from a cell to a spot, drawn from the side.
import { byId } from "../js/dom.js";
import { ask, complain, onChange, store } from "../store.js";
import { shape } from "../widgets.js";

const MARGIN = { left: 46, right: 14, top: 8, bottom: 20 };

function roundTicks(low, high) {
  const decade = 10 ** Math.floor(Math.log10((high - low) / 5));
  const size = [1, 2, 5, 10].map((n) => n * decade).find((each) => (high - low) / each <= 6);
  return Array.from({ length: 7 }, (_, n) => +((Math.ceil(low / size) + n) * size).toPrecision(6)).filter((tick) => tick <= high);
}

function draw(svg, path, pointAt) {
  const { distanceM, groundM, bulgeM, fresnelM, heightsM, buildings } = path;
  const { width, height } = svg.getBoundingClientRect();
  const [length, last] = [distanceM.at(-1), distanceM.length - 1];
  const ground = groundM.map((metres, n) => metres + bulgeM[n]);
  const ray = distanceM.map((metres) => ((ground[0] + heightsM[0]) * (length - metres) + (ground[last] + heightsM[1]) * metres) / length);
  const roofs = buildings.map(([metres, up]) => [metres, ground[Math.min(Math.round((last * metres) / length), last)] + up]);
  const [low, high] = [Math.min(...ground) - 5, Math.max(...ground, ...ray, ...roofs.map(([, top]) => top)) + 8];
  const x = (metres) => MARGIN.left + ((width - MARGIN.left - MARGIN.right) * metres) / length;
  const y = (metres) => height - MARGIN.bottom - ((height - MARGIN.top - MARGIN.bottom) * (metres - low)) / (high - low);
  const line = (heights) => heights.map((metres, n) => `${x(distanceM[n])},${y(Math.min(Math.max(metres, low), high))}`);
  const filled = (points, fill) => shape("polygon", { points: [`${x(0)},${y(low)}`, ...points, `${x(length)},${y(low)}`].join(" "), fill });
  const zone = [...line(ray.map((metres, n) => metres + fresnelM[n])), ...line(ray.map((metres, n) => metres - fresnelM[n])).reverse()];
  const pointer = shape("line", { y1: MARGIN.top, y2: y(low), stroke: "#ee7733", visibility: "hidden" });
  const label = shape("text", { y: MARGIN.top + 10, fill: "#16212e" });
  svg.replaceChildren(
    shape("polygon", { points: zone.join(" "), fill: "#0077bb22" }),
    filled(roofs.map(([metres, top]) => `${x(metres)},${y(top)}`), "#8a94a0"),
    filled(line(ground), "#d9cfb8"),
    shape("polyline", { points: `${x(0)},${y(ground[0])} ${x(0)},${y(ray[0])} ${x(length)},${y(ray[last])} ${x(length)},${y(ground[last])}`, fill: "none", stroke: "#0077bb", "stroke-width": 1.5 }),
    ...roundTicks(low, high).map((tick) => shape("text", { x: MARGIN.left - 6, y: y(tick) + 4, "text-anchor": "end", fill: "#5c6877" }, `${tick} m`)),
    ...roundTicks(0, length / 1000).map((tick) => shape("text", { x: x(1000 * tick), y: height - 4, "text-anchor": "middle", fill: "#5c6877" }, `${tick} km`)),
    pointer,
    label,
  );
  svg.onpointermove = ({ clientX }) => {
    const share = (clientX - svg.getBoundingClientRect().left - x(0)) / (x(length) - x(0));
    const n = Math.round(last * Math.min(Math.max(share, 0), 1));
    const [at, isLeft] = [x(distanceM[n]), n < last / 2];
    Object.entries({ x1: at, x2: at, visibility: "visible" }).forEach(([name, value]) => pointer.setAttribute(name, value));
    Object.entries({ x: at + (isLeft ? 6 : -6), "text-anchor": isLeft ? "start" : "end" }).forEach(([name, value]) => label.setAttribute(name, value));
    label.textContent = `${(distanceM[n] / 1000).toFixed(2)} km, ground at ${groundM[n].toFixed(0)} m`;
    pointAt(path.places[n]);
  };
}

// Returns the function that shows a path. It follows changes to the network.
export function addProfile(map) {
  const [home, onMap] = [byId("profile"), L.layerGroup().addTo(map)];
  let shown = null;
  const close = () => {
    [shown, home.hidden] = [null, true];
    onMap.clearLayers();
  };
  async function show(cell, latlng) {
    const asked = (shown = { cell, latlng, revision: store.state.revision });
    const path = await ask("profile", { cell, lat: latlng.lat, lon: latlng.lng }).catch(complain);
    if (shown !== asked) return;
    if (!path) return close();
    [home.hidden, byId("table").hidden] = [false, true];
    home.querySelector("b").textContent = path.heading;
    home.querySelector("span").textContent = path.budget.map(([name, value]) => `${name.length > 4 ? name.toLowerCase() : name} ${value}`).join(" · ");
    L.polyline(path.places, { color: "#16212e", weight: 2, dashArray: "6 4", interactive: false }).addTo(onMap.clearLayers());
    const mark = L.circleMarker(latlng, { radius: 6, color: "#fff", fillColor: "#ee7733", fillOpacity: 1, className: "on-path", interactive: false }).addTo(onMap);
    draw(home.querySelector("svg"), path, (place) => mark.setLatLng(place));
  }
  home.querySelector(".close").onclick = close;
  byId("list").addEventListener("click", close);
  onChange(() => {
    if (!shown || shown.revision === store.state.revision) return;
    if (store.state.stations.some(({ id, isOff }) => id === shown.cell && !isOff)) show(shown.cell, shown.latlng);
    else close();
  });
  return show;
}
