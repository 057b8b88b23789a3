// The base, the coloured tiles over it, and the panel's choices and figures.
import { byId, element, styled } from "./js/dom.js";
import { listLayers, showLegend } from "./js/legend.js";
import { announce, ask, chosenStation, onChange, root, store } from "./store.js";

const FIGURES = [
  ["covered_km2", "km² covered", 1, 1],
  ["covered_share", "% of the area", 100, 1],
  ["people_covered", "people covered", 1, 0],
  ["people_covered_share", "% of the people", 100, 1],
  ["p5_sinr_db", "dB SINR, 5th percentile", 1, 1],
  ["p50_sinr_db", "dB median SINR", 1, 1],
  ["p5_throughput_mbps", "Mbit/s, 5th percentile", 1, 1],
  ["p50_throughput_mbps", "Mbit/s, median", 1, 1],
  ["p50_uplink_throughput_mbps", "Uplink Mbit/s, median", 1, 1],
  ["mean_sinr_db", "dB mean SINR where covered", 1, 2],
  ["interfered_share", "% interfered", 100, 1],
];

// Shares are shown only of a fixed extent: any other is as large as the radii make it.
function flattened(statistics, hasFixedExtent) {
  const figures = hasFixedExtent ? { ...statistics } : { ...statistics, covered_share: null, people_covered_share: null };
  for (const name of ["sinr_db", "throughput_mbps", "uplink_throughput_mbps"]) {
    Object.entries(statistics[name] ?? {}).forEach(([rank, value]) => (figures[`${rank}_${name}`] = value));
  }
  return figures;
}

export function chosenView() {
  const view = store.state.views.find(({ band }) => band === byId("band").value) ?? store.state.views[0];
  return { view, theme: view.themes.find(({ name }) => name === byId("layer").value) ?? view.themes[0] };
}

function showFigures(view) {
  const figures = flattened(view.figures, view.hasFixedExtent);
  const savedFigures = flattened(view.savedFigures, view.hasFixedExtent);
  const written = (value, places, signDisplay) => value.toLocaleString("en", { minimumFractionDigits: places, maximumFractionDigits: places, signDisplay });
  byId("figures").replaceChildren(...FIGURES.filter(([name]) => typeof figures[name] === "number").map(([name, label, scale, places]) => {
    const change = scale * (figures[name] - (savedFigures[name] ?? figures[name]));
    const isBetter = change > 0 !== (name === "interfered_share");
    const mark = styled(isBetter ? "better" : "worse", element("small", change ? written(change, Math.min(places * 2, 2), "always") : ""));
    const figure = element("div", null, element("b", written(scale * figures[name], places), mark), element("span", label));
    figure.dataset.name = name;
    return figure;
  }));
}

function addBases(map) {
  const { streets, credits, zooms } = store.setup;
  const asHtml = (text) => element("span", text).outerHTML;
  const relief = L.tileLayer(`${root}relief/{z}/{x}/{y}.jpg`, { maxZoom: zooms[1], zIndex: 1, noWrap: true }).addTo(map);
  const roads = L.tileLayer(streets.url, { maxZoom: zooms[1], maxNativeZoom: 19, zIndex: 2, attribution: asHtml(streets.credit) });
  map.attributionControl.setPrefix("covmap · Leaflet");
  credits.forEach((credit) => map.attributionControl.addAttribution(asHtml(credit)));
  byId("base").onchange = () => (byId("base").value === "streets" ? roads.addTo(map) : roads.remove());
  return relief;
}

export function addLayers(map) {
  const limits = () => ({ bounds: store.state.reach, maxZoom: store.setup.zooms[1], noWrap: true });
  L.setOptions(addBases(map), limits());
  let shown = null;
  let loading = null;
  let address = null;
  let colouredRevision = null;

  // The old tiles stay until the new ones are all there, so that the map does not flash.
  function showTiles(kind, query) {
    const wanted = `${root}tiles/${kind}/{z}/{x}/{y}.png?${new URLSearchParams({ ...query, revision: store.state.revision })}`;
    if (wanted === address) return;
    address = wanted;
    loading?.remove();
    const layer = (loading = L.tileLayer(wanted, { ...limits(), zIndex: 3, opacity: 0, className: "theme" }));
    const swap = () => {
      if (loading !== layer) return;
      shown?.remove();
      [shown, loading] = [layer.setOpacity(byId("opacity").value), null];
      document.body.dataset.drawn = wanted;
    };
    layer.once("load", swap).addTo(map);
    if (!layer.isLoading()) swap();
  }

  async function takeColours() {
    colouredRevision = store.state.revision;
    const colours = await ask("colours");
    for (const station of store.state.stations) station.colour = colours[station.id] ?? station.colour;
    announce();
  }

  function update() {
    const { views } = store.state;
    const band = byId("band").value;
    byId("band").replaceChildren(...views.map((view) => new Option(view.band ?? "All bands", view.band ?? "", false, view.band === band)));
    byId("band").parentElement.hidden = views.length === 1;
    listLayers(chosenView().view.themes, chosenView().view.opening);
    const { view, theme } = chosenView();
    const cell = chosenStation();
    const kind = byId("show").value === "footprint" && (!cell || cell.isOff) ? "layer" : byId("show").value;
    const level = cell?.rsrpOffset === null ? "signal_dbm" : "rsrp_dbm";
    const query = kind === "footprint" ? { layer: level, cell: cell.id } : { layer: theme.name };
    showTiles(kind, view.band === null ? query : { ...query, band: view.band });
    showLegend({ layer: theme, difference: theme.difference, footprint: view.footprints[level] }[kind], byId("opacity").value);
    if (kind !== byId("show").value) byId("note").textContent = "Click a sector that is switched on to see its footprint.";
    showFigures(view);
    shown?.setOpacity(byId("opacity").value);
    if (theme.name === "best_server" && colouredRevision !== store.state.revision) takeColours();
  }
  for (const id of ["band", "layer", "show"]) byId(id).onchange = announce;
  byId("opacity").oninput = update;
  onChange(update);
}
