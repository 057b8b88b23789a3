// Users' text only ever goes in as textContent.
export function element(tag, text, ...children) {
  const made = document.createElement(tag);
  if (text !== null) made.textContent = text;
  made.append(...children);
  return made;
}

export const byId = (id) => document.getElementById(id);
export const styled = (className, node) => Object.assign(node, { className });
export const isKnown = (value) => value !== null && value !== undefined && value !== "";

export function swatch(colour) {
  const patch = element("i", null);
  patch.style.background = colour ?? "none";
  return patch;
}
