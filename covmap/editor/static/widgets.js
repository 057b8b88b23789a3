// Small pieces of the panels.
import { element, styled } from "./js/dom.js";

export const button = (text, onclick, more = {}) => Object.assign(element("button", text), { type: "button", onclick, ...more });
export const about = (text) => styled("about", element("p", text));
export const written = (value, places, signDisplay) => value.toLocaleString("en", { minimumFractionDigits: places, maximumFractionDigits: places, signDisplay });

export function tableOf(headings, rows) {
  const line = (tag, cells) => element("tr", null, ...cells.map((cell) => element(tag, null, cell)));
  return element("table", null, line("th", headings), ...rows.map((row) => line("td", row)));
}

export function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}

// Keeps the chosen value if the new list has it. Options are pairs of value and text.
export function listOptions(select, options, wanted = select.value) {
  select.replaceChildren(...options.map(([value, text]) => new Option(text, value, false, value === wanted)));
  return select;
}
