// Saving the project and exporting its results.
import { byId } from "../js/dom.js";
import { attempt, send, store } from "../store.js";

export function askName({ path, question, verb, usual, onDone }) {
  const dialog = byId("ask");
  const name = byId("name");
  const confirm = byId("confirm");
  let overwrite = false;
  function showFault(fault) {
    overwrite = Boolean(fault?.exists);
    confirm.textContent = overwrite ? "Replace" : verb;
    dialog.querySelector(".fault").textContent = fault?.message ?? "";
  }
  showFault(null);
  dialog.querySelector("label").textContent = question;
  name.value = usual;
  name.oninput = () => showFault(null);
  confirm.onclick = async (event) => {
    event.preventDefault();
    const failed = await send(path, { name: name.value, overwrite });
    if (failed) return showFault(failed);
    onDone?.(name.value);
    dialog.close();
  };
  if (!dialog.open) dialog.showModal();
}

export function addSaving() {
  byId("save").onclick = () => {
    const { stations, saveAs } = store.state;
    if (!stations.length) return attempt("save", { name: saveAs });
    askName({ path: "save", question: "Save the settings in the config, and the cells as", verb: "Save", usual: saveAs });
  };
  byId("export").onclick = () => askName({
    path: "export",
    question: "Write the results into the folder",
    verb: "Export",
    usual: store.setup.exportTo,
    onDone: (name) => (store.setup.exportTo = name),
  });
}
