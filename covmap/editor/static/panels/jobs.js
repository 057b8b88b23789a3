// Calibration, the planners and the report: their options, and what they have found.
import { fillForm, redrawing, valueInput } from "../inputs.js";
import { byId, element, styled } from "../js/dom.js";
import { driveTestLayer, errorScale } from "../map/drive_test.js";
import { onJobFinished, pulse, takePulse } from "../pulse.js";
import { announce, ask, attempt, choose, complain, onChange, refreshFiles, root, store, tell } from "../store.js";
import { about, button, listOptions, tableOf } from "../widgets.js";

const MOST_CHANGES_LISTED = 300;
const ERRORS = [["2", "Error before the fit"], ["3", "Error after the fit"], ["", "Hide the drive test"]];
const options = {};
let kind = "calibrate";
let found = { finished: 0, outcomes: {} };
let fetched = null;
let errorColumn = "2";

function optionInput(field) {
  const given = (options[kind] ??= {});
  const commit = (value) => {
    given[field.name] = value === "" ? null : String(value);
    if (field.kind === "file") announce();
  };
  return valueInput(field, { key: `job ${kind} ${field.name}`, value: given[field.name], usual: field.usual, commit });
}

async function run() {
  await ask("jobs/start", {}, { kind, options: options[kind] ?? {} });
  pulse.job = { kind };
  tell(null);
  await takePulse();
}

const accept = (numbers) => attempt("jobs/accept", { kind, numbers, finished: found.finished });

function changeItem({ title, lines, ids, status }, number) {
  const name = ids.length ? button(title, () => choose(ids), { className: "link" }) : element("span", title);
  const action = status === "open" ? button("Accept", () => accept([number])) : element("small", { accepted: "Accepted", outdated: "Changed since" }[status]);
  return styled(status, element("li", null, element("div", null, name, ...lines.map((text) => element("small", text))), action));
}

function changeList(changes) {
  const open = [...changes.keys()].filter((number) => changes[number].status === "open");
  const all = button(`Accept all ${open.length}`, () => accept(open), { id: "accept-all", disabled: !open.length });
  const undo = button("Undo", () => attempt("undo"), { disabled: !store.state.canUndo });
  const items = changes.slice(0, MOST_CHANGES_LISTED).map(changeItem);
  if (changes.length > items.length) items.push(element("li", `And ${changes.length - items.length} more`));
  return [styled("buttons", element("div", null, all, undo)), styled("rows", element("ul", null, ...items))];
}

function calibrationParts({ calibration, notes }) {
  const isUsed = store.state.settings["model.calibration"] === calibration;
  const use = () => attempt("settings", { settings: { "model.calibration": calibration } });
  const errors = listOptions(element("select", null), ERRORS, errorColumn);
  errors.ariaLabel = "Drive test on the map";
  errors.onchange = () => {
    errorColumn = errors.value;
    announce();
  };
  const useIt = button(isUsed ? "In use" : "Use this calibration", use, { id: "use-calibration", disabled: isUsed });
  return [styled("buttons", element("div", null, useIt)), errors, errorScale(), about("Predicted level minus measured, dB. Red is too hopeful."), ...notes.map(about)];
}

function outcomeParts(outcome) {
  if (outcome.error) return [styled("fault", element("p", outcome.error))];
  const link = Object.assign(element("a", "Open the report"), { className: "button", href: `${root}jobs/document/${kind}`, target: "_blank", rel: "noopener" });
  return [
    element("p", outcome.summary),
    ...(outcome.table ? [styled("both", tableOf(["", "Before", "After"], outcome.table))] : []),
    ...outcome.warnings.map((warning) => styled("doubt", element("p", warning))),
    ...(outcome.hasDocument ? [styled("buttons", element("div", null, link))] : []),
    ...(outcome.calibration ? calibrationParts(outcome) : []),
    ...(outcome.changes.length ? changeList(outcome.changes) : []),
  ];
}

function draw() {
  const { jobs } = store.setup;
  const show = (name) => {
    kind = name;
    announce();
  };
  byId("kinds").replaceChildren(...Object.entries(jobs).map(([name, { title }]) => button(title, () => show(name), { className: name === kind ? "on" : "" })));
  byId("purpose").textContent = jobs[kind].about;
  redrawing(byId("options"), () => fillForm(byId("options"), jobs[kind].fields, optionInput));
  byId("run").disabled = !store.state.stations.length;
  byId("outcome").replaceChildren(...(found.outcomes[kind] ? outcomeParts(found.outcomes[kind]) : []));
}

export function addJobs(map) {
  const showDriveTest = driveTestLayer(map);

  function show() {
    const calibration = found.outcomes.calibrate;
    const isShown = store.panel === "jobs" && kind === "calibrate" && errorColumn && calibration?.points;
    showDriveTest(isShown ? calibration.points : [], errorColumn, isShown && `${calibration.calibration} ${errorColumn}`);
    if (!byId("jobs").hidden) draw();
  }

  // Whether a change is accepted follows from the network, so it is asked for again after each step.
  async function update() {
    const wanted = `${store.state.revision} ${pulse.jobsFinished}`;
    show();
    if (wanted === fetched || !pulse.jobsFinished || store.panel !== "jobs") return;
    fetched = wanted;
    const reply = await ask("jobs/outcomes");
    if (fetched !== wanted) return;
    found = reply;
    show();
  }
  byId("run").onclick = () => run().catch(complain);
  onChange(() => update().catch(complain));
  onJobFinished(async (finishedKind) => {
    const isWatched = !byId("jobs").hidden && kind === finishedKind;
    if (finishedKind && !isWatched) tell(`“${store.setup.jobs[finishedKind].title}” is done. See it under “Tasks”.`);
    await refreshFiles().then(update).catch(complain);
  });
}
