// The coloured tiles, and the panel's choices for them.
import { showFigures } from "../figures.js";
import { byId } from "../js/dom.js";
import { listLayers, showLegend } from "../js/legend.js";
import { announce, ask, chosenStations, complain, onChange, root, settle, store } from "../store.js";
import { listOptions } from "../widgets.js";

export const sideName = (name) => ({ current: "what is open", saved: "the saved network" })[name] ?? name.replace(/^scenario /, "");

// Both are undefined while the project has no cells.
export function chosenView() {
  const { views } = store.state;
  const view = views.find(({ band }) => band === byId("band").value) ?? views[0];
  return { view, theme: view?.themes.find(({ name }) => name === byId("layer").value) ?? view?.themes[0] };
}

export function isInView(station) {
  const { band } = chosenView().view;
  return band === null || station.isOff || station.band === band;
}

function listChoices() {
  const { views, comparison } = store.state;
  listOptions(byId("band"), views.map(({ band }) => [band ?? "", band ?? "All bands"]));
  byId("band").parentElement.hidden = views.length === 1;
  listLayers(chosenView().view.themes, chosenView().view.opening);
  byId("show").options[1].text = comparison ? `From ${comparison.names.map(sideName).join(" to ")}` : "Difference from saved";
}

function differenceLegend(theme) {
  const { difference } = theme;
  return { ...difference, note: `${byId("show").options[1].text}, where either covers` };
}

export function addLayers(map) {
  let shown = null;
  let loading = null;
  let address = null;
  let colouredSerial = null;

  function clearTiles() {
    shown?.remove();
    loading?.remove();
    shown = loading = address = null;
  }

  // The old tiles stay until the new ones are all there, so that the map does not flash.
  function showTiles(kind, query) {
    const { revision, serial, extent } = store.state;
    const wanted = `${root}tiles/${kind}/{z}/{x}/{y}.png?${new URLSearchParams({ ...query, revision, serial })}`;
    if (wanted === address) return;
    address = wanted;
    loading?.remove();
    const limits = { bounds: extent.reach, minZoom: extent.leastZoom - 1, maxZoom: store.setup.mostZoom, noWrap: true };
    const layer = (loading = L.tileLayer(wanted, { ...limits, zIndex: 3, opacity: 0, className: "theme" }));
    const swap = () => {
      if (loading !== layer) return;
      shown?.remove();
      shown = layer.setOpacity(byId("opacity").value);
      loading = null;
      document.body.dataset.drawn = wanted;
      settle();
    };
    layer.once("load", swap).addTo(map);
    if (!layer.isLoading()) swap();
  }

  async function takeColours() {
    colouredSerial = store.state.serial;
    const colours = await ask("colours");
    for (const station of store.state.stations) station.colour = colours[station.id] ?? station.colour;
    announce();
  }

  function update() {
    if (!store.state.views.length) return clearTiles();
    listChoices();
    const { view, theme } = chosenView();
    const [cell] = chosenStations();
    const asked = byId("show").value;
    const kind = asked === "footprint" && (!cell || cell.isOff) ? "layer" : asked;
    const level = cell?.rsrpOffset === null ? "signal_dbm" : "rsrp_dbm";
    const query = kind === "footprint" ? { layer: level, cell: cell.id } : { layer: theme.name };
    showTiles(kind, view.band === null ? query : { ...query, band: view.band });
    showLegend({ layer: theme, difference: differenceLegend(theme), footprint: view.footprints[level] }[kind], byId("opacity").value);
    if (kind !== asked) byId("note").textContent = "Click a sector that is switched on to see its footprint.";
    showFigures(view);
    shown?.setOpacity(byId("opacity").value);
    if (theme.name === "best_server" && colouredSerial !== store.state.serial) takeColours().catch(complain);
  }
  for (const id of ["band", "layer", "show"]) byId(id).onchange = announce;
  byId("opacity").oninput = update;
  onChange(update);
}
