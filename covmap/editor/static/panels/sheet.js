// Importing a spreadsheet: each column as it was understood, with ways to correct that.
import { fillForm, redrawing, valueInput } from "../inputs.js";
import { byId, element, styled } from "../js/dom.js";
import { fit } from "../map/view.js";
import { ask, complain, onChange, openPanel, refreshFiles, send, store, tell } from "../store.js";
import { upload } from "../uploads.js";
import { button, listOptions, tableOf } from "../widgets.js";
import { fillSettings, settingFields } from "./settings.js";

const FILE = { name: "file", label: "File", kind: "file", files: "table", choices: [], help: "CSV, xlsx, GeoPackage, KML and others" };
const OPTIONS = [
  { name: "sheet", label: "Worksheet", kind: "text", help: "Default: the one that fits" },
  { name: "crs", label: "CRS of easting and northing", kind: "text", help: "Such as EPSG:25832" },
  { name: "skip_bad_rows", label: "Leave out rows with faults", kind: "flag", help: "They are counted in a warning" },
];
const USUAL = ["standard", "frequency_mhz", "height_m", "power_dbm", "gain_dbi", "radius_km"].map((name) => `defaults.${name}`);
const ADVICE = /(?:,? (?:write|with) )?`((?:columns|ignore): [^`]+)`/;

let sheet = { name: "", corrections: [] };
let options = {};
let read = null;

const line = (key, value) => `${key}: ${JSON.stringify(value)}`;

// A correction that cannot be read is taken back.
async function reread(next = sheet) {
  byId("sheet").ariaBusy = true;
  try {
    read = next.name ? await ask("sheet", {}, next) : null;
    sheet = next;
    byId("refusal").textContent = "";
  } catch (fault) {
    byId("refusal").textContent = fault.message;
  }
  byId("sheet").ariaBusy = false;
  draw();
}

const correct = (correction) => reread({ ...sheet, corrections: [...sheet.corrections, correction] });

function chooseFile(name) {
  options = {};
  return reread({ name, corrections: [] });
}

// The reader's advice is lines of YAML. Here each is a button.
function withButtons(className, message) {
  const parts = message.split(ADVICE).map((part, n) => (n % 2 ? element("span", " ", button("Use this", () => correct(part))) : part.replaceAll("`", "")));
  return styled(className, element("p", null, ...parts));
}

function rowOf({ header, examples, field, unit, note }) {
  const fields = store.setup.columnFields;
  const meaning = listOptions(element("select", null), [["", "Keep as a column of my own"], ...fields.map(({ name, label }) => [name, label])], field);
  meaning.ariaLabel = `Meaning of ${header}`;
  meaning.onchange = () => correct(meaning.value ? line("columns", { [meaning.value]: header }) : line("ignore", [header]));
  const others = fields.find(({ name }) => name === field)?.units ?? [];
  const units = listOptions(element("select", null), [["", "As stated"], ...others.map((each) => [each, each])], unit ?? "");
  units.ariaLabel = `Unit of ${header}`;
  units.hidden = !others.length;
  units.onchange = () => correct(line("columns", { [field]: { column: header, unit: units.value || null } }));
  return [header, examples.join(" · "), meaning, units, note];
}

function optionInput(field) {
  if (field === FILE) return valueInput(field, { key: "sheet file", value: sheet.name, commit: chooseFile });
  const commit = (value) => {
    options[field.name] = value;
    return correct(line(field.name, value === "" ? null : value));
  };
  return valueInput(field, { key: `sheet ${field.name}`, value: options[field.name], commit });
}

function draw() {
  const hasFaults = read?.faults.length > 0;
  const isNeeded = { sheet: /\.(xlsx|gpkg)$/i.test(sheet.name), crs: read?.columns.some(({ field }) => field === "x"), skip_bad_rows: hasFaults };
  const hasCells = store.state.stations.length > 0;
  redrawing(byId("sheet"), () => {
    fillForm(byId("sheet-options"), [FILE, ...OPTIONS.filter(({ name }) => isNeeded[name] || name in options)], optionInput);
    fillSettings(byId("usual").querySelector("form"), settingFields(USUAL), "usual");
  });
  byId("doubts").replaceChildren(...(read ? [...read.faults.map((text) => withButtons("fault", text)), ...read.warnings.map((text) => withButtons("doubt", text))] : []));
  byId("columns").replaceChildren(...(read?.columns.length ? [tableOf(["Column", "Holds", "Understood as", "Unit", ""], read.columns.map(rowOf))] : []));
  byId("take").textContent = read?.cells && !hasFaults ? `${hasCells ? "Add" : "Import"} ${read.cells} cells` : "Import";
  byId("take").disabled = byId("replace").disabled = !read?.cells || hasFaults;
  byId("replace").hidden = !hasCells;
}

async function take(map, mode) {
  byId("take").disabled = byId("replace").disabled = true;
  byId("take").textContent = "Computing the map…";
  const failed = await send("import", { sheet: { ...sheet, mode } });
  if (failed) {
    draw();
    byId("refusal").textContent = failed.message;
    byId("usual").open ||= failed.message.includes("Usual cell");
    return;
  }
  byId("sheet").close();
  openPanel(null);
  fit(map, store.state.area ?? store.state.extent.bounds);
}

async function open(name) {
  await refreshFiles();
  await chooseFile(name);
  if (!byId("sheet").open) byId("sheet").showModal();
}

function addDropping() {
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  document.addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    document.body.classList.add("dropping");
  });
  document.addEventListener("dragleave", () => document.body.classList.remove("dropping"));
  document.addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    document.body.classList.remove("dropping");
    upload([...event.dataTransfer.files]).then((name) => {
      if (store.files.table.includes(name)) return open(name);
      tell(`${name} is in the project's folder. Choose it in a form to use it.`);
    }).catch(complain);
  });
}

export function addSheets(map) {
  addDropping();
  byId("import").onclick = () => open("").catch(complain);
  byId("sheet").querySelector(".close").onclick = () => byId("sheet").close();
  byId("take").onclick = () => take(map, "add");
  byId("replace").onclick = () => take(map, "replace");
  onChange(() => byId("sheet").open && reread());
}
