// The form for the chosen site and cell.
import { MAIN_FIELDS, allFields, fieldInput, givenValue, redrawing } from "./inputs.js";
import { byId, element } from "./js/dom.js";
import { choose, chosenStation, onChange, siteOf, step, store } from "./store.js";

function fill(form, station, fields) {
  form.replaceChildren(...fields.flatMap((field, index) => {
    const [input, fault] = fieldInput(station, field);
    input.id = `${form.id}-${index}`;
    return [Object.assign(element("label", field.name), { htmlFor: input.id, title: field.help }), input, fault];
  }));
}

function draw() {
  const station = chosenStation();
  byId("inspector").hidden = !station;
  if (!station) return;
  const site = siteOf(station);
  const isOff = site.every((each) => each.isOff);
  byId("inspector").querySelector("h2").textContent = station.site ?? station.id;
  byId("switch").textContent = isOff ? "Switch on" : "Switch off";
  const switchedOn = store.setup.offByDefault ? false : null;
  byId("switch").onclick = () => step("change", site, { switched_off: isOff ? switchedOn : true });
  byId("delete").onclick = () => step("remove", site);
  byId("delete-cell").onclick = () => step("remove", [station]);
  byId("copy-cell").onclick = async () => {
    const turned = station.azimuth === null ? {} : { azimuth_deg: Math.round(station.azimuth + 60) % 360 };
    if (await step("copy_cell", [station], turned)) choose(store.state.stations.at(-1).id);
  };
  byId("cells").replaceChildren(...site.map(({ id }) => Object.assign(element("button", id), { className: id === station.id ? "on" : "", onclick: () => choose(id) })));
  const isMain = (field) => MAIN_FIELDS.includes(field.name) || field.isColumn || givenValue(station, field) !== undefined;
  redrawing(byId("inspector"), () => {
    fill(byId("fields"), station, allFields().filter(isMain));
    fill(byId("more"), station, allFields().filter((field) => !isMain(field)));
  });
}

export function addInspector() {
  byId("deselect").onclick = () => choose(null);
  for (const id of ["fields", "more"]) byId(id).onsubmit = (event) => event.preventDefault();
  onChange(draw);
}
