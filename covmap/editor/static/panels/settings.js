// The config's keys, as a form that the server makes from the schema.
import { fillForm, redrawing, valueInput } from "../inputs.js";
import { byId, element, isKnown, styled } from "../js/dom.js";
import { onChange, send, store } from "../store.js";

const unfolded = new Set();

export const settingFields = (names) => names.map((name) => store.setup.settings.flatMap(({ fields }) => fields).find((field) => field.name === name));

export function fillSettings(form, fields, home) {
  return fillForm(form, fields, (field) => valueInput(field, {
    key: `${home} ${field.name}`,
    value: store.state.settings[field.name],
    usual: field.usual,
    commit: async (value) => (await send("settings", { settings: { [field.name]: String(value) } }))?.message,
  }));
}

function groupOf({ title, fields }) {
  const isShown = (field) => field.isMain || isKnown(store.state.settings[field.name]);
  const formOf = (some) => fillSettings(styled("fields", element("form", null)), some, "settings");
  const others = fields.filter((field) => !isShown(field));
  const more = element("details", null, element("summary", "More"), formOf(others));
  more.open = unfolded.has(title);
  more.hidden = !others.length;
  more.ontoggle = () => (more.open ? unfolded.add(title) : unfolded.delete(title));
  return [element("h3", title), formOf(fields.filter(isShown)), more];
}

export function addSettings() {
  const draw = () => byId("groups").replaceChildren(...store.setup.settings.flatMap(groupOf));
  onChange(() => byId("settings").hidden || redrawing(byId("settings"), draw));
}
