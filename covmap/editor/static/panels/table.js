// All stations and their results as a table that sorts, searches, chooses and edits.
import { redrawing } from "../inputs.js";
import { byId, element, isKnown, styled } from "../js/dom.js";
import { ask, choose, idsOf, onChange, store, toggleChoice } from "../store.js";
import { button, written } from "../widgets.js";
import { MAIN_FIELDS, allFields, cellInput, givenValue, valueInForce } from "./cell_inputs.js";

const MOST_ROWS = 300;
const QUIET_MS = 700;
// Each has its key in cells.csv, its label, its scale and its decimals.
const RESULTS = [
  ["covered_km2", "Covered, km²", 1, 2],
  ["people_covered", "People", 1, 0],
  ["offered_load", "Load, %", 100, 0],
  ["median_rsrp_dbm", "Median RSRP, dBm", 1, 1],
  ["median_signal_dbm", "Median signal, dBm", 1, 1],
  ["median_sinr_db", "Median SINR, dB", 1, 1],
  ["median_throughput_mbps", "Median Mbit/s", 1, 1],
  ["median_uplink_throughput_mbps", "Uplink Mbit/s", 1, 1],
];
const collator = new Intl.Collator("en", { numeric: true });
let order = null;
let results = new Map();
let clashes = null;
let fetchedSerial = null;

// A column has a `key` and a `label`, gives a station's value, and draws its cell.
function resultColumns() {
  const has = (name) => [...results.values()].some((row) => isKnown(row[name]));
  const isShown = ([name]) => has(name) && !(name === "median_signal_dbm" && [...results.values()].every((row) => "median_rsrp_dbm" in row));
  const columns = RESULTS.filter(isShown).map(([name, label, scale, places]) => {
    const valueOf = ({ id }) => results.get(id)?.[name];
    const draw = (station) => styled(`result ${name}`, element("td", isKnown(valueOf(station)) ? written(scale * valueOf(station), places) : ""));
    return { key: `result ${name}`, label, isNumber: true, valueOf, draw };
  });
  if (!has("pci")) return columns;
  const valueOf = ({ id }) => (clashes ? clashes.get(id)?.join("; ") : "…");
  const draw = (station) => Object.assign(styled("result clashes", element("td", valueOf(station) ?? "")), { title: valueOf(station) ?? "" });
  return [...columns, { key: "clashes", label: "PCI clashes", valueOf, draw }];
}

function fieldColumns() {
  const { stations } = store.state;
  const isUsed = (field) => stations.some((station) => givenValue(station, field) !== undefined);
  const isUsual = ({ name }) => [...MAIN_FIELDS, "switched_off"].includes(name) && name !== "pattern";
  return allFields().filter((field) => isUsual(field) || isUsed(field)).map((field) => ({
    ...field,
    key: `${Boolean(field.isColumn)} ${field.name}`,
    valueOf: (station) => valueInForce(station, field),
    draw: (station) => element("td", null, ...cellInput("table", [station], field)),
  }));
}

function compare(column, a, b) {
  const [one, other] = [a, b].map(column.valueOf);
  if (!isKnown(one) || !isKnown(other)) return isKnown(other) - isKnown(one);
  return order.sign * (column.isNumber ? one - other : collator.compare(String(one), String(other)));
}

function heading({ key, label, help }) {
  const isSorted = order?.key === key;
  const sort = () => {
    order = { key, sign: isSorted ? -order.sign : 1 };
    draw();
  };
  const cell = element("th", null, button(label, sort, { title: help ?? "" }));
  if (isSorted) cell.setAttribute("aria-sort", order.sign > 0 ? "ascending" : "descending");
  return cell;
}

function tick(tag, ids, label) {
  const chosen = new Set(store.chosenIds);
  const box = Object.assign(element("input", null), { type: "checkbox", className: "tick", ariaLabel: label, checked: ids.every((id) => chosen.has(id)), onchange: () => toggleChoice(ids) });
  box.dataset.key = `tick ${label}`;
  return element(tag, null, box);
}

function rowOf(station, columns) {
  const row = element("tr", null, tick("td", [station.id], `Choose ${station.id}`), ...columns.map((column) => column.draw(station)));
  const isChosen = store.chosenIds.includes(station.id);
  row.className = isChosen ? "chosen" : "";
  row.onclick = ({ target }) => !isChosen && target.type !== "checkbox" && target.tagName !== "SELECT" && choose([station.id]);
  return row;
}

function draw() {
  const home = byId("table");
  const [first, ...others] = fieldColumns();
  const columns = [first, ...resultColumns(), ...others];
  const sought = byId("search").value.toLowerCase();
  const matches = ({ id, site, band, columns: own }) => [id, site, band, ...Object.values(own)].some((text) => text?.toLowerCase().includes(sought));
  const found = store.state.stations.filter(matches);
  const sorting = columns.find(({ key }) => key === order?.key);
  if (sorting) found.sort((a, b) => compare(sorting, a, b));
  byId("count").textContent = found.length > MOST_ROWS ? `The first ${MOST_ROWS} of ${found.length}; search or sort for others` : `${found.length} cells`;
  redrawing(home, () => {
    home.querySelector("thead").replaceChildren(element("tr", null, tick("th", idsOf(found), "Choose all that are found"), ...columns.map(heading)));
    home.querySelector("tbody").replaceChildren(...found.slice(0, MOST_ROWS).map((station) => rowOf(station, columns)));
  });
}

// Those of a state that has gone by meanwhile are dropped.
async function fetchResults() {
  const { serial, hasOldLoads } = store.state;
  const fetchMap = async (path) => {
    const reply = await ask(path).catch(() => null);
    return reply && serial === store.state.serial && new Map(Object.entries(reply));
  };
  fetchedSerial = serial;
  clashes = null;
  results = (await fetchMap("cells")) || results;
  draw();
  await new Promise((resolve) => setTimeout(resolve, QUIET_MS));
  if (hasOldLoads || serial !== store.state.serial) return;
  clashes = (await fetchMap("clashes")) || clashes;
  draw();
}

function update() {
  if (!store.state.stations.length) byId("table").hidden = true;
  byId("list").classList.toggle("on", !byId("table").hidden);
  if (byId("table").hidden) return;
  if (fetchedSerial !== store.state.serial) fetchResults();
  draw();
}

export function addTable() {
  const toggle = (hidden) => {
    byId("table").hidden = hidden;
    byId("profile").hidden = true;
    update();
  };
  byId("list").onclick = () => toggle(!byId("table").hidden);
  byId("table").querySelector(".close").onclick = () => toggle(true);
  byId("search").oninput = draw;
  onChange(update);
}
