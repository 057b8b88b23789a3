// Files from the user's machine, which are copied into the project's folder.
import { byId } from "./js/dom.js";
import { ask, refreshFiles, store, tell } from "./store.js";

const COMPANIONS = /\.(dbf|shx|prj|cpg|hdr|tfw|el|dat|map|id|mid)$/i;

// Resolves to the name of the main one in the folder.
export async function upload(files) {
  const limit = store.setup.mostUploadBytes;
  const names = [];
  for (const file of files) {
    if (file.size > limit) throw new Error(`${file.name} is over the limit of ${limit / 1e6} MB for uploads; copy it into the project's folder yourself.`);
    tell(`Copying ${file.name}…`);
    names.push(await ask("upload", { name: file.name }, file));
  }
  await refreshFiles();
  tell(null);
  return names.find((name) => !COMPANIONS.test(name)) ?? names[0];
}

// Resolves to null if the user picks none.
export function pickAndUpload() {
  const picker = byId("picker");
  return new Promise((resolve) => {
    picker.value = "";
    picker.oncancel = () => resolve(null);
    picker.onchange = () => resolve(upload([...picker.files]));
    picker.click();
  });
}
