// The figures that sum up a network, in the panel and in a comparison.
import { byId, element, styled } from "./js/dom.js";
import { store } from "./store.js";
import { tableOf, written } from "./widgets.js";

// Each has its key, its label, its scale and its decimals.
const FIGURES = [
  ["covered_km2", "km² covered", 1, 1],
  ["covered_share", "% of the area", 100, 1],
  ["people_covered", "people covered", 1, 0],
  ["people_covered_share", "% of the people", 100, 1],
  ["indoor_covered_km2", "km² covered indoors", 1, 2],
  ["indoor_covered_share", "% of indoor ground", 100, 1],
  ["p5_sinr_db", "dB SINR, 5th percentile", 1, 1],
  ["p50_sinr_db", "dB median SINR", 1, 1],
  ["p5_throughput_mbps", "Mbit/s, 5th percentile", 1, 1],
  ["p50_throughput_mbps", "Mbit/s, median", 1, 1],
  ["p50_uplink_throughput_mbps", "Uplink Mbit/s, median", 1, 1],
  ["mean_sinr_db", "dB mean SINR where covered", 1, 2],
  ["interfered_share", "% interfered", 100, 1],
];
// Shown only of a fixed extent: any other is as large as the radii make it.
const SHARES = { covered_share: null, people_covered_share: null, indoor_covered_share: null };

function flattened(statistics, hasFixedExtent) {
  const figures = { ...statistics, ...(hasFixedExtent ? {} : SHARES) };
  for (const name of ["sinr_db", "throughput_mbps", "uplink_throughput_mbps"]) {
    Object.entries(statistics[name] ?? {}).forEach(([rank, value]) => (figures[`${rank}_${name}`] = value));
  }
  return figures;
}

// Empty for a change that rounds to nothing.
function changeMark(name, change, places) {
  const decimals = Math.min(places * 2, 2);
  const isBetter = change > 0 !== (name === "interfered_share");
  const text = Number(change.toFixed(decimals)) ? written(change, decimals, "always") : "";
  return styled(isBetter ? "better" : "worse", element("small", text));
}

const isNumber = (value) => typeof value === "number";

export function showFigures(view) {
  const figures = flattened(view.figures, view.hasFixedExtent);
  const saved = flattened(view.savedFigures, view.hasFixedExtent);
  const shown = FIGURES.filter(([name]) => isNumber(figures[name])).map(([name, label, scale, places]) => {
    const mark = changeMark(name, scale * (figures[name] - (saved[name] ?? figures[name])), places);
    const figure = element("div", null, element("b", written(scale * figures[name], places), mark), element("span", label));
    figure.dataset.name = name;
    return figure;
  });
  const range = figures.covered_km2_range?.map((km2) => written(km2, 1));
  if (range) shown.push(element("p", `Uncalibrated: the covered area could be ${range.join(" to ")} km².`));
  byId("figures").replaceChildren(...shown);
  byId("figures").classList.toggle("old", store.state.hasOldLoads);
}

export function comparedFigures(names, both, hasFixedExtent) {
  const [old, now] = both.map((statistics) => flattened(statistics, hasFixedExtent));
  const rows = FIGURES.filter(([name]) => isNumber(old[name]) || isNumber(now[name])).map(([name, label, scale, places]) => {
    const values = [old[name], now[name]];
    const texts = values.map((value) => (isNumber(value) ? written(scale * value, places) : "–"));
    return [label, ...texts, values.every(isNumber) ? changeMark(name, scale * (now[name] - old[name]), places) : ""];
  });
  return styled("both", tableOf(["", ...names, ""], rows));
}
