// Named scenarios, and the comparison of any two.
import { comparedFigures } from "../figures.js";
import { byId, element } from "../js/dom.js";
import { chosenView, sideName } from "../map/layers.js";
import { announce, attempt, onChange, store } from "../store.js";
import { about, button, listOptions } from "../widgets.js";
import { askName } from "./saving.js";

function keptItem(name) {
  const remove = () => confirm(`Delete the scenario “${name}” and its two files?`) && attempt("scenarios/delete", { name });
  return element("li", null, element("span", name), button("Open", () => attempt("scenarios/open", { name })), button("Delete", remove));
}

async function compare(names) {
  if (!(await attempt("compare", { names }))) return;
  byId("show").value = names ? "difference" : "layer";
  announce();
}

function draw() {
  const { scenarios, comparison, hasSaved, stations } = store.state;
  const names = [...(hasSaved ? ["saved"] : []), ...scenarios.map((name) => `scenario ${name}`), "current"];
  const sides = names.map((name) => [name, sideName(name)]);
  byId("kept").replaceChildren(...scenarios.map(keptItem));
  listOptions(byId("from"), sides, byId("from").dataset.chosen ?? names[0]);
  listOptions(byId("to"), sides, byId("to").dataset.chosen ?? "current");
  byId("keep").disabled = byId("compare").disabled = !stations.length;
  byId("uncompare").hidden = !comparison;
  byId("compared").replaceChildren();
  if (!comparison) return;
  const band = chosenView().view?.band ?? "";
  const figures = comparedFigures(comparison.names.map(sideName), comparison.figures[band] ?? [{}, {}], comparison.hasFixedExtent);
  byId("compared").append(about(band ? `In ${band}:` : "All bands together:"), figures);
}

export function addScenarios() {
  for (const select of [byId("from"), byId("to")]) select.onchange = () => (select.dataset.chosen = select.value);
  byId("keep").onclick = () => askName({ path: "scenarios/keep", question: "Keep the cells and settings as the scenario", verb: "Keep", usual: "" });
  byId("compare").onclick = () => compare([byId("from").value, byId("to").value]);
  byId("uncompare").onclick = () => compare(null);
  onChange(() => byId("scenarios").hidden || draw());
}
