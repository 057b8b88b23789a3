// The form for the chosen cells and their site.
import { fillForm, redrawing } from "../inputs.js";
import { byId } from "../js/dom.js";
import { keepClearOfTheSheet } from "../map/view.js";
import { choose, chosenStations, idsOf, onChange, siteKey, step, store, toggleChoice, wholeSites } from "../store.js";
import { button } from "../widgets.js";
import { addCellFacts } from "./cell_facts.js";
import { MAIN_FIELDS, allFields, cellInput, givenValue, isOfTheSite } from "./cell_inputs.js";

const OF_ONE_CELL = ["id", "pci", "prach_root"];

function drawButtons(chosen, sites) {
  const whole = wholeSites(chosen);
  const isOff = whole.every((station) => station.isOff);
  const switchedOn = store.state.offByDefault ? false : null;
  const [first] = chosen;
  byId("copy").hidden = sites > 1;
  byId("switch").textContent = isOff ? "Switch on" : "Switch off";
  byId("switch").onclick = () => step("change", whole, { switched_off: isOff ? switchedOn : true });
  byId("delete").textContent = sites > 1 ? `Delete ${sites} sites` : "Delete site";
  byId("delete").onclick = () => step("remove", whole);
  byId("delete-cell").textContent = chosen.length > 1 ? `Delete ${chosen.length} cells` : "Delete cell";
  byId("delete-cell").onclick = () => step("remove", chosen);
  byId("copy-cell").hidden = chosen.length > 1;
  byId("copy-cell").onclick = async () => {
    const turned = first.azimuth === null ? {} : { azimuth_deg: Math.round(first.azimuth + 60) % 360 };
    if (await step("copy_cell", [first], turned)) choose([store.state.stations.at(-1).id]);
  };
}

function drawCells(chosen) {
  const ids = idsOf(wholeSites(chosen));
  const chip = (text, own) => {
    const onclick = (event) => (event.shiftKey || event.ctrlKey || event.metaKey ? toggleChoice(own) : choose(own));
    const made = button(text, onclick, { className: own.every((id) => store.chosenIds.includes(id)) ? "on" : "" });
    made.dataset.key = `chip ${own}`;
    return made;
  };
  return [...(ids.length > 1 ? [chip("Whole site", ids)] : []), ...ids.map((id) => chip(id, [id]))];
}

function draw() {
  const chosen = chosenStations();
  if (!chosen.length) return;
  const sites = new Set(chosen.map(siteKey)).size;
  byId("inspector").querySelector("h2").textContent = sites > 1 ? `${chosen.length} cells on ${sites} sites` : chosen[0].site ?? chosen[0].id;
  drawButtons(chosen, sites);
  const isShared = (field) => chosen.length === 1 || field.isColumn || !OF_ONE_CELL.includes(field.name);
  const isMain = (field) => MAIN_FIELDS.includes(field.name) || field.isColumn || chosen.some((station) => givenValue(station, field) !== undefined);
  const fields = allFields().filter((field) => isShared(field) && !isOfTheSite(field));
  const inputFor = (field) => cellInput("form", chosen, field);
  redrawing(byId("inspector"), () => {
    byId("cells").replaceChildren(...(sites > 1 ? [] : drawCells(chosen)));
    fillForm(byId("site-fields"), sites > 1 ? [] : allFields().filter(isOfTheSite), inputFor);
    fillForm(byId("fields"), fields.filter(isMain), inputFor);
    fillForm(byId("more"), fields.filter((field) => !isMain(field)), inputFor);
  });
}

export function addInspector(map) {
  let shownId = null;
  byId("deselect").onclick = () => choose([]);
  addCellFacts(map);
  onChange(() => {
    const [first] = chosenStations();
    draw();
    if (first && first.id !== shownId) keepClearOfTheSheet(map, [first.lat, first.lon]);
    shownId = first?.id;
  });
}
