"use strict";

// Users' text only ever goes in as textContent.
function element(tag, text, ...children) {
  const made = document.createElement(tag);
  if (text !== null) made.textContent = text;
  made.append(...children);
  return made;
}

function factSheet(title, pairs) {
  const known = pairs.filter(([, value]) => value !== null && value !== "");
  const rows = known.map(([label, value]) => element("tr", null, element("td", label), element("td", value)));
  const sheet = element("div", null, element("b", title), element("table", null, ...rows));
  sheet.className = "facts";
  return sheet;
}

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
  const asHtml = (text) => element("span", text).outerHTML;
  const streets = L.tileLayer(data.tiles.url, { maxZoom: 19, attribution: asHtml(data.tiles.credit) });
  map.attributionControl.setPrefix("covmap · Leaflet");
  data.credits.forEach((credit) => map.attributionControl.addAttribution(asHtml(credit)));
  const choice = document.getElementById("base");
  choice.value = document.querySelector("meta[name=covmap-base]").content;
  choice.onchange = () => (choice.value === "streets" ? streets.addTo(map) : streets.remove());
  choice.onchange();
}

function addThemes(map, data) {
  const choice = document.getElementById("layer");
  const slider = document.getElementById("opacity");
  const legend = document.getElementById("legend");
  if (!data.themes.length) return null;
  const overlay = L.imageOverlay(data.themes[0].image, data.bounds, { className: "theme" }).addTo(map);
  const groups = {};
  for (const theme of data.themes) {
    groups[theme.group] ??= choice.appendChild(Object.assign(element("optgroup", null), { label: theme.group }));
    groups[theme.group].append(new Option(theme.title, theme.name));
  }
  choice.value = data.themes[0].name;
  choice.onchange = () => {
    const theme = data.themes.find(({ name }) => name === choice.value);
    overlay.setUrl(theme.image);
    legend.className = theme.legend.length > 10 ? "long" : "";
    legend.replaceChildren(...theme.legend.map(([colour, label]) => {
      const swatch = element("i", null);
      swatch.style.background = colour ?? "none";
      return element("li", null, swatch, element("span", label));
    }));
    document.getElementById("note").textContent = theme.note && `${theme.note}.`;
  };
  slider.oninput = () => overlay.setOpacity(slider.value);
  choice.onchange();
  slider.oninput();
  return overlay;
}

function addStations(map, { labels, rows }) {
  const MOST_WEDGES = 3000;
  const MOST_NAMES = 25;
  map.createPane("stations").style.zIndex = 450;
  const renderer = rows.length > 1500 ? L.canvas({ pane: "stations" }) : L.svg({ pane: "stations" });
  const style = { renderer, color: "#16212e", weight: 1, fillOpacity: 0.95, bubblingMouseEvents: false };
  const sites = new Map();
  for (const [id, lat, lon, azimuth, width, colour, facts] of rows) {
    const key = `${lat},${lon}`;
    if (!sites.has(key)) sites.set(key, { at: L.latLng(lat, lon), name: facts[0] ?? id, stations: [] });
    sites.get(key).stations.push({ id, azimuth, width, colour, facts });
  }
  // One popup serves all layers, so that it outlives a redraw.
  const showOnClick = (layer, site, stations) => layer.on("click", () => {
    const sheets = stations.map(({ id, facts }) => factSheet(id, labels.map((label, i) => [label, facts[i]])));
    L.popup({ maxHeight: 320, minWidth: 210 }).setLatLng(site.at).setContent(element("div", null, ...sheets)).openOn(map);
  });

  const drawn = L.layerGroup().addTo(map);
  function drawSectors(site, radius) {
    const centre = map.project(site.at);
    for (const station of site.stations.filter(({ azimuth }) => azimuth !== null)) {
      const span = Math.min(Math.max(station.width, 20), 300);
      const arc = Array.from({ length: 13 }, (_, step) => {
        const angle = ((station.azimuth + span * (step / 12 - 0.5)) * Math.PI) / 180;
        return map.unproject(centre.add([radius * Math.sin(angle), -radius * Math.cos(angle)]));
      });
      const wedge = L.polygon([site.at, ...arc], { ...style, fillColor: station.colour, className: "sector", smoothFactor: 0 });
      const stacked = site.stations.filter(({ azimuth }) => azimuth === station.azimuth);
      showOnClick(wedge, site, stacked).bindTooltip(element("span", station.id)).addTo(drawn);
    }
  }
  function redraw() {
    drawn.clearLayers();
    const view = map.getBounds().pad(0.2);
    const visible = [...sites.values()].filter(({ at }) => view.contains(at));
    const withWedges = visible.reduce((sum, site) => sum + site.stations.length, 0) <= MOST_WEDGES;
    const radius = visible.length > 40 ? 12 : 22;
    for (const site of visible) {
      if (withWedges) drawSectors(site, radius);
      const omni = withWedges && site.stations.find(({ azimuth }) => azimuth === null);
      const dot = L.circleMarker(site.at, { ...style, radius: omni ? 6 : 2.5, fillColor: omni ? omni.colour : "#fff", className: "mast" });
      if (omni) dot.setStyle({ color: "#fff", weight: 2 });
      const named = { permanent: true, direction: "bottom", offset: [0, omni ? 2 : radius - 4], className: "site" };
      showOnClick(dot, site, site.stations).bindTooltip(element("span", site.name), visible.length <= MOST_NAMES ? named : {}).addTo(drawn);
    }
  }
  map.on("moveend", redraw);
  redraw();
}

// The inverse of _packed in web_map.py.
async function unpack({ data, bytes, signed }) {
  const deflated = Uint8Array.from(atob(data), (character) => character.charCodeAt(0));
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = planes.length / bytes;
  const values = new (signed ? Int16Array : { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array }[bytes])(count);
  for (let i = 0, value = 0; i < count; i++) {
    let folded = 0;
    for (let byte = 0; byte < bytes; byte++) folded |= planes[byte * count + i] << (8 * byte);
    values[i] = value += (folded >>> 1) ^ -(folded & 1);
  }
  return values;
}

function addReadout(map, { bounds, readout }) {
  const { knots, shape, every, layers } = readout;
  const [[south, west], [north, east]] = bounds;
  let unpacked;

  // Quadratic between the three nearest knots of each axis.
  function weights(share) {
    const middle = Math.min(Math.max(Math.round(share * (knots - 1)), 1), knots - 2);
    const t = share * (knots - 1) - middle;
    return [[middle - 1, (t * (t - 1)) / 2], [middle, 1 - t * t], [middle + 1, (t * (t + 1)) / 2]];
  }
  function pixelAt(lat, lon) {
    let column = 0;
    let row = 0;
    for (const [i, up] of weights((lat - south) / (north - south))) {
      for (const [j, across] of weights((lon - west) / (east - west))) {
        column += up * across * readout.columns[i * knots + j];
        row += up * across * readout.rows[i * knots + j];
      }
    }
    const inside = L.latLngBounds(bounds).contains([lat, lon]) && row >= 0 && row < shape[0] && column >= 0 && column < shape[1];
    return inside ? Math.floor(row / every) * Math.ceil(shape[1] / every) + Math.floor(column / every) : null;
  }
  async function factsAt(lat, lon) {
    const pixel = pixelAt(lat, lon);
    if (pixel === null) return [];
    const values = await (unpacked ??= Promise.all(layers.map(unpack)));
    return layers.flatMap(({ title, unit, labels, scale, nodata }, index) => {
      const value = values[index][pixel];
      if (value === nodata) return [];
      const firstClass = nodata === 0 ? 1 : 0;
      return [[title, labels[value - firstClass] ?? `${(value / scale).toFixed(1)} ${unit}`]];
    });
  }
  map.on("click", async ({ latlng }) => {
    const facts = await factsAt(latlng.lat, latlng.lng);
    if (facts.length && every > 1) facts.push(["Sampled", `every ${every} pixels; the GeoTIFFs have all`]);
    const title = `${latlng.lat.toFixed(5)}, ${latlng.wrap().lng.toFixed(5)}`;
    const sheet = factSheet(title, facts.length ? facts : [["Not computed here", " "]]);
    sheet.id = "readout";
    L.popup({ minWidth: 170 }).setLatLng(latlng).setContent(sheet).openOn(map);
  });
}

function startCovmap(map) {
  const data = JSON.parse(document.getElementById("covmap-data").textContent);
  const panel = document.getElementById("panel");
  const narrow = window.innerWidth <= 640;
  map.fitBounds(data.bounds, {
    animate: false,
    paddingTopLeft: [narrow ? 0 : panel.offsetWidth + 20, 8],
    paddingBottomRight: [8, narrow ? panel.offsetHeight + 48 : 8],
  });
  addBases(map, data);
  const overlay = addThemes(map, data);
  addStations(map, data.stations);
  addReadout(map, data);
  return { map, overlay };
}
