import { element, isKnown, styled, swatch } from "./dom.js";

const row = (tag, cells) => element("tr", null, ...cells.map((cell) => element(tag, cell ?? "")));

export function factSheet(title, pairs) {
  const rows = pairs.filter(([, value]) => isKnown(value)).map((pair) => row("td", pair));
  return styled("facts", element("div", null, element("b", title), element("table", null, ...rows)));
}

// What the cells of a site have in common is said once, and the rest is a row for each.
export function siteSheet(name, stations, labels) {
  if (stations.length === 1) return factSheet(stations[0].id, labels.map((label, i) => [label, stations[0].facts[i]]));
  const differs = (i) => stations.some(({ facts }) => facts[i] !== stations[0].facts[i]);
  const columns = [...labels.keys()].filter(differs);
  const common = [...labels.keys()].filter((i) => !differs(i) && isKnown(stations[0].facts[i]) && stations[0].facts[i] !== name);
  const rows = stations.map(({ id, colour, facts }) => {
    const line = row("td", [id, ...columns.map((i) => facts[i])]);
    line.firstChild.prepend(swatch(colour));
    return line;
  });
  const table = element("table", null, row("th", ["Cell", ...columns.map((i) => labels[i])]), ...rows);
  const shared = common.map((i) => `${labels[i]}: ${stations[0].facts[i]}`).join(" · ");
  return styled("facts site", element("div", null, element("b", name), element("p", shared), element("div", null, table)));
}

export function cellList(cells) {
  const items = cells.map(({ id, colour, level }) => element("li", null, swatch(colour), element("span", id), element("span", level)));
  return styled("cells", element("div", null, element("p", "Strongest cells"), element("ol", null, ...items)));
}
