// One editable value, as the form and the table have it.
import { element, styled } from "./js/dom.js";
import { choose, send, store } from "./store.js";

export const MAIN_FIELDS = ["id", "site", "band", "lat", "lon", "height_m", "azimuth_deg", "downtilt_deg", "electrical_tilt_deg", "power_dbm", "eirp_dbm", "frequency_mhz"];

// The config's fields, then the user's own columns.
export function allFields() {
  const headers = new Set(store.state.stations.flatMap(({ columns }) => Object.keys(columns)));
  const rank = ({ name }) => (MAIN_FIELDS.includes(name) ? MAIN_FIELDS.indexOf(name) : MAIN_FIELDS.length);
  return [...[...store.setup.fields].sort((a, b) => rank(a) - rank(b)), ...[...headers].map((name) => ({ name, kind: "text", help: "One of your own columns", isColumn: true }))];
}

const own = (values, name) => (Object.hasOwn(values, name) ? values[name] : undefined);
export const givenValue = (station, { name, isColumn }) => own(isColumn ? station.columns : station.given, name);
export const valueInForce = (station, field) => givenValue(station, field) ?? (field.isColumn ? undefined : own(station.inForce, field.name));

// An empty input shows in grey what applies instead. Returns the input, and the place for its fault.
export function fieldInput(station, field) {
  const { name, kind, help, isColumn } = field;
  const fault = styled("fault", element("p", ""));
  const input = Object.assign(element("input", null), { name, title: help, autocomplete: "off", ariaLabel: name });
  if (kind === "flag") Object.assign(input, { type: "checkbox", checked: Boolean(valueInForce(station, field)) });
  else Object.assign(input, { defaultValue: givenValue(station, field) ?? "", placeholder: valueInForce(station, field) ?? "" });
  input.dataset.key = JSON.stringify([station.id, name, Boolean(isColumn)]);
  input.onchange = async () => {
    if (!input.isConnected || input.isBeingReplaced) return;
    const value = kind === "flag" ? input.checked : input.value;
    const isRenamed = name === "id" && !isColumn && station.id === store.chosenId;
    input.sent = input.value;
    const failed = await send("edit", { step: { action: "change", ids: [station.id], [isColumn ? "columns" : "fields"]: { [name]: value } } });
    if (!failed) return isRenamed ? choose(value.trim()) : undefined;
    const now = input.isConnected ? input : sameInput(input.home, input.dataset.key);
    now?.setAttribute("aria-invalid", "true");
    if (now) now.nextElementSibling.textContent = own(failed.fields ?? {}, name) ?? failed.message;
  };
  return [input, fault];
}

const sameInput = (home, key) => [...home.querySelectorAll("input")].find((input) => input.dataset.key === key);

// Redraws a form or table without taking the focus, or what is being typed, from the user.
export function redrawing(home, draw) {
  const active = home.contains(document.activeElement) && document.activeElement.dataset.key ? document.activeElement : null;
  if (active) active.isBeingReplaced = true;
  draw();
  home.querySelectorAll("input").forEach((input) => (input.home = home));
  const successor = active && sameInput(home, active.dataset.key);
  if (!successor) return;
  successor.focus({ preventScroll: true });
  if (active.type === "checkbox") return;
  if (active.value !== active.defaultValue && active.value !== active.sent) {
    successor.value = active.value;
    // A value that a script has set fires no change by itself.
    const commit = () => successor.value === active.value && successor.value !== successor.sent && successor.onchange();
    successor.addEventListener("blur", commit);
    successor.addEventListener("keydown", ({ key }) => key === "Enter" && commit());
  }
  successor.setSelectionRange(active.selectionStart, active.selectionEnd);
}
