// One editable value, for any field that the server describes.
import { element, isKnown, styled } from "./js/dom.js";
import { store } from "./store.js";
import { pickAndUpload } from "./uploads.js";
import { listOptions } from "./widgets.js";

const ADD_FILE = "/add"; // no name in the folder begins so
const WORDS = {
  copernicus: "Download Copernicus",
  overture: "Download Overture",
  "land_cover.path worldcover": "Download WorldCover",
};
let serial = 0;

const inWords = (field, value) => WORDS[`${field.name} ${value}`] ?? WORDS[value] ?? String(value).replaceAll("_", " ");

function selectFor(field, value, usual) {
  const files = field.kind === "file" ? store.files[field.files] ?? [] : [];
  const options = [
    ["", isKnown(usual) ? `(${field.kind === "file" ? usual : inWords(field, usual)})` : "–"],
    ...field.choices.map((choice) => [choice, inWords(field, choice)]),
    ...files.map((name) => [name, name]),
  ];
  if (isKnown(value) && !options.some(([each]) => each === value)) options.push([value, value]);
  if (field.kind === "file") options.push([ADD_FILE, "Add a file…"]);
  return listOptions(element("select", null), options, value ?? "");
}

function textFor(field, value, usual) {
  const input = Object.assign(element("input", null), { defaultValue: value ?? "", placeholder: usual ?? "", autocomplete: "off" });
  if (!field.choices?.length) return input;
  const id = `choices-${field.name}`;
  if (!document.getElementById(id)) document.body.append(Object.assign(element("datalist", null, ...field.choices.map((choice) => new Option(choice))), { id }));
  input.setAttribute("list", id);
  return input;
}

function controlFor(field, value, usual) {
  if (field.kind === "choice" || field.kind === "file") return selectFor(field, value, usual);
  if (field.kind !== "flag") return textFor(field, value, usual);
  return Object.assign(element("input", null), { type: "checkbox", checked: /^(true|yes|on|1)$/i.test(value ?? usual) });
}

const withKey = (key) => [...document.querySelectorAll("[data-key]")].find((input) => input.dataset.key === key);

function showFault(input, text) {
  if (text) input.setAttribute("aria-invalid", "true");
  else input.removeAttribute("aria-invalid");
  input.nextElementSibling.textContent = text;
}

// `commit(value)` resolves to a fault's text, if any. `key` tells the input from all others, across redraws.
// Returns the input, and the place for its fault.
export function valueInput(field, { key, value, usual, commit }) {
  const input = Object.assign(controlFor(field, value, usual), { name: field.name, title: field.help, ariaLabel: field.label });
  input.dataset.key = key;
  input.sent = input.value;

  async function take() {
    if (input.type === "checkbox") return commit(input.checked);
    if (input.value !== ADD_FILE || input.tagName !== "SELECT") return commit((input.sent = input.value));
    input.value = input.sent;
    const name = await pickAndUpload();
    return name && commit(name);
  }
  input.onchange = async () => {
    const isSame = input.type !== "checkbox" && input.value === input.sent;
    if (!input.isConnected || input.isBeingReplaced || isSame) return;
    const fault = await take().catch((error) => error.message);
    const now = withKey(key);
    if (now) showFault(now, fault ?? "");
  };
  // A value that a redraw has carried over fires no change by itself.
  if (input.type === "text") input.onblur = input.onchange;
  input.onkeydown = (event) => {
    if (input.type !== "text") return;
    if (event.key === "Enter") {
      event.preventDefault();
      input.onchange();
    } else if (event.key === "Escape" && input.value !== input.defaultValue) {
      event.preventDefault();
      event.stopPropagation();
      input.value = input.sent = input.defaultValue;
      showFault(input, "");
    }
  };
  return [input, styled("fault", element("p", ""))];
}

export const isBeingTyped = (input) => input.tagName === "INPUT" && input.type !== "checkbox" && input.value !== input.sent;

// `inputFor(field)` gives what `valueInput` does.
export function fillForm(form, fields, inputFor) {
  form.onsubmit = (event) => event.preventDefault();
  form.replaceChildren(...fields.flatMap((field) => {
    const [input, fault] = inputFor(field);
    input.id = `input-${serial++}`;
    return [Object.assign(element("label", field.label), { htmlFor: input.id, title: field.help }), input, fault];
  }));
  return form;
}

// Redraws a form or table without taking the focus, or what is being typed, from the user.
export function redrawing(home, draw) {
  const active = home.contains(document.activeElement) && document.activeElement.dataset.key ? document.activeElement : null;
  if (active) active.isBeingReplaced = true;
  draw();
  const successor = active && withKey(active.dataset.key);
  if (!successor) return;
  successor.focus({ preventScroll: true });
  if (active.type !== "text") return;
  if (isBeingTyped(active)) successor.value = active.value;
  successor.setSelectionRange(active.selectionStart, active.selectionEnd);
}
