// A field of one or several cells, as the form and the table have it.
import { valueInput } from "../inputs.js";
import { choose, idsOf, send, store, wholeSites } from "../store.js";

export const SITE_FIELDS = ["site", "lat", "lon"];
export const MAIN_FIELDS = ["id", ...SITE_FIELDS, "band", "standard", "height_m", "azimuth_deg", "downtilt_deg", "electrical_tilt_deg", "power_dbm", "eirp_dbm", "frequency_mhz", "pci", "pattern"];
const RELATIVE = /^\s*([+-])=\s*(\d+(?:[.,]\d+)?)\s*$/;

// The config's fields, then the user's own columns.
export function allFields() {
  const headers = new Set(store.state.stations.flatMap(({ columns }) => Object.keys(columns)));
  const rank = ({ name }) => (MAIN_FIELDS.includes(name) ? MAIN_FIELDS.indexOf(name) : MAIN_FIELDS.length);
  const columns = [...headers].map((name) => ({ name, label: name, kind: "text", help: "One of your own columns", isColumn: true }));
  return [...store.setup.fields.toSorted((a, b) => rank(a) - rank(b)), ...columns];
}

const own = (values, name) => (Object.hasOwn(values, name) ? values[name] : undefined);
export const givenValue = (station, { name, isColumn }) => own(isColumn ? station.columns : station.given, name);
export const valueInForce = (station, field) => givenValue(station, field) ?? (field.isColumn ? undefined : own(station.inForce, field.name));
export const isOfTheSite = ({ name, isColumn }) => !isColumn && SITE_FIELDS.includes(name);

function common(values, otherwise) {
  return values.every((value) => value === values[0]) ? values[0] : otherwise;
}

// `+=2` and `-=2` change each cell's own number.
function changeOf(stations, field, value) {
  if (field.isColumn) return { columns: { [field.name]: value } };
  const [, sign, amount] = (field.isNumber && RELATIVE.exec(value)) || [];
  if (!sign) return { fields: { [field.name]: value } };
  const shifted = (station) => {
    const sum = (valueInForce(station, field) ?? 0) + Number(sign + amount.replace(",", "."));
    return Number((field.name === "azimuth_deg" ? (sum + 360) % 360 : sum).toFixed(6));
  };
  return { each: Object.fromEntries(stations.map((station) => [station.id, { [field.name]: shifted(station) }])) };
}

// An empty input shows in grey what applies instead.
export function cellInput(home, stations, field) {
  async function commit(value) {
    const targets = isOfTheSite(field) ? wholeSites(stations) : stations;
    const failed = await send("edit", { step: { action: "change", ids: idsOf(targets), ...changeOf(targets, field, value) } });
    if (failed) return own(failed.fields ?? {}, field.name) ?? failed.message;
    if (field.name === "id" && !field.isColumn) choose(store.chosenIds.map((id) => (id === stations[0].id ? value.trim() : id)));
    return null;
  }
  return valueInput(field, {
    key: JSON.stringify([home, stations[0].id, stations.length, field.name, Boolean(field.isColumn)]),
    value: common(stations.map((station) => givenValue(station, field))),
    usual: common(stations.map((station) => valueInForce(station, field)), "mixed"),
    commit,
  });
}
