import { cellList, factSheet } from "./facts.js";

const MOST_CELLS = 6;

// The inverse of _packed in readout.py.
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

// Where a layer's values are too many to embed, its picture still tells the legend's class.
async function classAt(map, bounds, theme, latlng) {
  const [southWest, northEast, at] = [...bounds, latlng].map((place) => map.project(place, 20));
  const picture = Object.assign(new Image(), { src: theme.image });
  await picture.decode();
  const x = Math.floor((picture.width * (at.x - southWest.x)) / (northEast.x - southWest.x));
  const y = Math.floor((picture.height * (at.y - northEast.y)) / (southWest.y - northEast.y));
  const pen = new OffscreenCanvas(1, 1).getContext("2d");
  pen.drawImage(picture, -x, -y);
  const [red, green, blue, alpha] = pen.getImageData(0, 0, 1, 1).data;
  const colour = alpha ? `#${[red, green, blue].map((part) => part.toString(16).padStart(2, "0")).join("")}` : null;
  return theme.legend.find(([shown]) => shown === colour)?.[1];
}

// `chosen()` gives the view and the theme that are on show. Returns a function that gives the strongest
// cells at a place, if the page has every pixel.
export function addReadout(map, { bounds, readout, views }, stations, chosen) {
  const { knots, shape, every } = readout;
  const [[south, west], [north, east]] = bounds;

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
  async function valueAt(layer, pixel) {
    const value = layer && (await (layer.values ??= unpack(layer)))[pixel];
    return layer && value !== layer.nodata ? value / layer.scale : null;
  }
  async function textAt(layer, pixel) {
    const value = await valueAt(layer, pixel);
    if (value === null) return null;
    if (layer.unit === "station") return stations[value - 1]?.id ?? `No. ${value}`;
    return layer.labels[value - (layer.nodata === 0)] ?? `${value.toFixed(Math.log10(layer.scale))} ${layer.unit}`.trim();
  }
  async function factsAt(view, theme, latlng, pixel) {
    const facts = [];
    for (const name of new Set([theme?.name, ...readout.always])) {
      const layer = view.values[name];
      if (layer) facts.push([layer.title, await textAt(layer, pixel)]);
      else if (name === theme?.name && theme) facts.push([theme.title, await classAt(map, bounds, theme, latlng)]);
    }
    return facts.filter(([, text]) => text);
  }
  async function cellsAt(view, pixel) {
    const cells = new Map();
    for (const { values } of view.band === null ? views : [view]) {
      for (const [server, level] of [["best_server", "signal_dbm"], ["second_server", "second_dbm"]]) {
        const station = stations[(await valueAt(values[server], pixel)) - 1];
        const dbm = await valueAt(values[level], pixel);
        if (!station || dbm === null) continue;
        const shown = dbm + (station.rsrpOffset ?? 0);
        cells.set(station, { ...station, shown, level: `${station.rsrpOffset === null ? "" : "RSRP "}${shown.toFixed(1)} dBm` });
      }
    }
    return [...cells.values()].sort((a, b) => b.shown - a.shown).slice(0, MOST_CELLS);
  }
  map.on("click", async ({ latlng }) => {
    const [{ view, theme }, pixel] = [chosen(), pixelAt(latlng.lat, latlng.lng)];
    const isComputed = pixel !== null && (await valueAt(view.values.signal_dbm ?? view.values.change, pixel)) !== null;
    const facts = pixel !== null && (isComputed || !view.values.signal_dbm) ? await factsAt(view, theme, latlng, pixel) : [];
    const cells = isComputed ? await cellsAt(view, pixel) : [];
    if (facts.length && every > 1) facts.push(["Sampled", `every ${every} pixels; covmap view has all`]);
    const title = `${latlng.lat.toFixed(5)}, ${latlng.wrap().lng.toFixed(5)}`;
    const sheet = factSheet(title, facts.length ? facts : [["Not computed here", " "]]);
    if (cells.length > 1) sheet.append(cellList(cells));
    sheet.id = "readout";
    L.popup({ minWidth: 170 }).setLatLng(latlng).setContent(sheet).openOn(map);
  });
  return (latlng) => {
    const pixel = pixelAt(latlng.lat, latlng.lng);
    return every > 1 || pixel === null ? [] : cellsAt(chosen().view, pixel);
  };
}
