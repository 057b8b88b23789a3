// The first steps: the place, the area, the data and the first cells.
import { redrawing } from "../inputs.js";
import { byId } from "../js/dom.js";
import { startAdding } from "../map/sites.js";
import { startBox } from "../map/tools.js";
import { fit } from "../map/view.js";
import { announce, ask, attempt, complain, onChange, store, tell } from "../store.js";
import { button } from "../widgets.js";
import { fillSettings, settingFields } from "./settings.js";

const DATA = ["name", "dem.path", "land_cover.path", "model.environment", "buildings.path", "population.path"];

async function find(map, text) {
  const places = await ask("places", { text });
  tell(places.length ? null : `No place called “${text}” was found. Try another spelling, or coordinates.`, true);
  byId("places").replaceChildren(...places.map(({ name, bounds }) => button(name, () => fit(map, bounds))));
  if (!places.length) return;
  fit(map, places[0].bounds);
  byId("base").value = "streets";
  announce();
}

function setArea(box) {
  const wrapped = (lon) => L.Util.wrapNum(lon, [-180, 180], true);
  const edges = box && [wrapped(box.getWest()), box.getSouth(), wrapped(box.getEast()), box.getNorth()];
  attempt("settings", { settings: { "grid.area": edges?.map((degrees) => Number(degrees.toFixed(5))) ?? null } });
}

export function addStart(map) {
  let shownTerrain = store.state.settings["dem.path"];
  byId("find").onsubmit = (event) => {
    event.preventDefault();
    find(map, byId("place").value.trim()).catch(complain);
  };
  byId("draw").onclick = () => startBox(map, byId("draw"), "Drag a box, or click two corners.", setArea);
  byId("undraw").onclick = () => setArea(null);
  byId("first-site").onclick = startAdding;
  onChange(() => {
    const { settings, stations, extent, area } = store.state;
    const isNewTerrain = settings["dem.path"] !== shownTerrain;
    shownTerrain = settings["dem.path"];
    if (isNewTerrain && extent && !stations.length && !area) fit(map, extent.bounds);
    byId("undraw").disabled = !settings["grid.area"];
    if (!byId("start").hidden) redrawing(byId("data"), () => fillSettings(byId("data"), settingFields(DATA), "start"));
  });
}
