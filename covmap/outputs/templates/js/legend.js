import { byId, element, swatch } from "./dom.js";

const RELIEF_GREY = "#e4e4e4";

// A swatch has the colour that the layer takes over flat ground at this opacity.
export function showLegend({ legend, note }, opacity) {
  const seen = (colour) => colour && `color-mix(in srgb, ${colour} ${100 * opacity}%, ${RELIEF_GREY})`;
  byId("legend").className = legend.length > 10 ? "long" : "";
  byId("legend").replaceChildren(...legend.map(([colour, label]) => element("li", null, swatch(seen(colour)), element("span", label))));
  byId("note").textContent = note && `${note}.`;
}

// Keeps the chosen layer if the new list has it.
export function listLayers(themes, opening) {
  const choice = byId("layer");
  const wanted = [choice.value, opening, themes[0]?.name].find((name) => themes.some((theme) => theme.name === name));
  const groups = {};
  choice.replaceChildren();
  for (const theme of themes) {
    groups[theme.group] ??= choice.appendChild(Object.assign(element("optgroup", null), { label: theme.group }));
    groups[theme.group].append(new Option(theme.title, theme.name));
  }
  choice.value = wanted ?? "";
}

// On a phone the panel starts folded, down to its title, layer and legend.
export function makeFoldable(panel) {
  const fold = (folded) => {
    panel.classList.toggle("folded", folded);
    byId("fold").setAttribute("aria-expanded", !folded);
  };
  byId("fold").onclick = () => fold(!panel.classList.contains("folded"));
  fold(window.innerWidth <= 640);
}
