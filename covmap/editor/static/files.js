// Saving the stations and exporting the results.
import { byId } from "./js/dom.js";
import { send, store } from "./store.js";

function askName(path, question, verb, usual) {
  const [dialog, name, confirm] = [byId("ask"), byId("name"), byId("confirm")];
  const fault = dialog.querySelector(".fault");
  let overwrite = false;
  name.oninput = () => ([overwrite, confirm.textContent, fault.textContent] = [false, verb, ""]);
  name.oninput();
  dialog.querySelector("label").textContent = question;
  name.value = store.setup[usual];
  confirm.onclick = async (event) => {
    event.preventDefault();
    const failed = await send(path, { name: name.value, overwrite });
    if (failed) {
      overwrite = Boolean(failed.exists);
      [confirm.textContent, fault.textContent] = [overwrite ? "Replace" : verb, failed.message];
    } else {
      store.setup[usual] = name.value;
      dialog.close();
    }
  };
  if (!dialog.open) dialog.showModal();
}

export function addFiles() {
  byId("save").onclick = () => askName("save", "Save the stations in the project's folder as", "Save", "saveAs");
  byId("export").onclick = () => askName("export", "Write the results into the folder", "Export", "exportTo");
}
