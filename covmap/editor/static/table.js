// All stations as a table that sorts, searches and edits.
import { MAIN_FIELDS, allFields, fieldInput, givenValue, redrawing, valueInForce } from "./inputs.js";
import { byId, element, isKnown } from "./js/dom.js";
import { choose, onChange, store } from "./store.js";

const MOST_ROWS = 300;
const collator = new Intl.Collator("en", { numeric: true });
let order = null;

function compare(a, b) {
  const [one, other] = [a, b].map((station) => valueInForce(station, order.field));
  if (!isKnown(one) || !isKnown(other)) return isKnown(other) - isKnown(one);
  return order.sign * (order.field.kind === "number" ? one - other : collator.compare(String(one), String(other)));
}

function heading(field) {
  const isSorted = order?.field.name === field.name && order.field.isColumn === field.isColumn;
  const onclick = () => {
    order = { field, sign: isSorted ? -order.sign : 1 };
    draw();
  };
  const cell = element("th", null, Object.assign(element("button", field.name), { onclick, title: field.help }));
  if (isSorted) cell.setAttribute("aria-sort", order.sign > 0 ? "ascending" : "descending");
  return cell;
}

function draw() {
  const home = byId("table");
  if (home.hidden) return;
  const { stations } = store.state;
  const fields = allFields().filter((field) => [...MAIN_FIELDS, "switched_off"].includes(field.name) || stations.some((station) => givenValue(station, field) !== undefined));
  const sought = byId("search").value.toLowerCase();
  const found = stations.filter(({ id, site, band, columns }) => [id, site, band, ...Object.values(columns)].some((text) => text?.toLowerCase().includes(sought)));
  if (order) found.sort(compare);
  byId("count").textContent = found.length > MOST_ROWS ? `The first ${MOST_ROWS} of ${found.length}; search or sort for others` : `${found.length} stations`;
  home.querySelector("thead").replaceChildren(element("tr", null, ...fields.map(heading)));
  redrawing(home, () => home.querySelector("tbody").replaceChildren(...found.slice(0, MOST_ROWS).map((station) => {
    const row = element("tr", null, ...fields.map((field) => element("td", null, ...fieldInput(station, field))));
    return Object.assign(row, { className: station.id === store.chosenId ? "chosen" : "", onclick: ({ target }) => target.type !== "checkbox" && station.id !== store.chosenId && choose(station.id) });
  })));
}

export function addTable() {
  const toggle = (hidden) => {
    byId("table").hidden = hidden;
    byId("profile").hidden = true;
    draw();
  };
  byId("list").onclick = () => toggle(!byId("table").hidden);
  byId("table").querySelector(".close").onclick = () => toggle(true);
  byId("search").oninput = draw;
  onChange(draw);
}
