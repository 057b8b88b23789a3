// The server's state, what the user has chosen, and the requests that change them.
import { byId } from "./js/dom.js";

export const root = new URL("..", import.meta.url).href;
export const store = { setup: null, state: null, chosenId: null };
const listeners = [];
let queue = Promise.resolve();
let pending = 0;

export const onChange = (listener) => listeners.push(listener);
export const announce = () => listeners.forEach((listener) => listener());
export const chosenStation = () => store.state.stations.find(({ id }) => id === store.chosenId);
export const siteOf = (station) => store.state.stations.filter(({ lat, lon }) => lat === station.lat && lon === station.lon);

export function choose(id) {
  store.chosenId = id;
  announce();
}

export function tell(text, failed = false) {
  Object.assign(byId("message"), { textContent: text ?? "", hidden: !text }).classList.toggle("failed", failed);
}

export async function ask(path, query = {}, body = undefined) {
  const address = `${root}${path}?${new URLSearchParams(Object.entries(query).filter(([, value]) => value !== null))}`;
  const options = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(address, options).catch(() => null);
  if (response?.ok) return response.json();
  const lost = "The editor has stopped. Start covmap edit again, and open the new address; your changes are kept.";
  const unexplained = !response || response.status === 403 ? lost : `The editor failed (${response.status}).`;
  const fault = (await response?.json().catch(() => null)) ?? {};
  throw Object.assign(new Error(fault.error ?? unexplained), fault, { status: response?.status });
}

function show(state) {
  store.state = state;
  announce();
}

export async function refresh() {
  show(await ask("state"));
}

// Requests go one at a time, each for the state that the one before left. Resolves to the fault, if any.
export function send(path, body = {}) {
  document.body.classList.toggle("busy", ++pending > 0);
  queue = queue.then(async () => {
    try {
      show(await ask(path, {}, { ...body, revision: store.state.revision }));
      tell(store.state.notice ?? (path === "edit" ? store.state.warnings.join("\n") : null));
      return null;
    } catch (fault) {
      if (fault.status === 409 && !fault.exists) await refresh().catch(() => null);
      return fault;
    } finally {
      document.body.classList.toggle("busy", --pending > 0);
    }
  });
  return queue;
}

// For what has no field to show a fault at. Redrawing puts a dragged marker back.
export async function attempt(path, body) {
  const fault = await send(path, body);
  if (fault) {
    tell(fault.message, true);
    announce();
  }
  return !fault;
}

export const step = (action, stations, fields = {}) => attempt("edit", { step: { action, ids: stations.map(({ id }) => id), fields } });

// Another tab may change the network.
export function follow() {
  setInterval(async () => {
    if (pending || document.hidden) return;
    const revision = await ask("revision").catch((fault) => tell(fault.message, true));
    if (revision && !pending && revision > store.state.revision) await refresh();
  }, 1500);
}
