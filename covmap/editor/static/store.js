// The server's state, what the user has chosen, and the requests that change them.
import { byId } from "./js/dom.js";

const STOPPED = "The editor has stopped. Start covmap edit again, and open the new address; your changes are kept.";

export const root = new URL("..", import.meta.url).href;
export const store = { setup: null, state: null, files: {}, chosenIds: [], panel: null, pending: 0 };
const listeners = [];
let queue = Promise.resolve();
let settling = null;

export const onChange = (listener) => listeners.push(listener);
export const stationById = (id) => store.state.stations.find((station) => station.id === id);
export const isExact = () => !store.pending && !store.state.hasOldLoads;

export function announce() {
  document.body.classList.toggle("busy", !isExact());
  listeners.forEach((listener) => listener());
}

export function chosenStations() {
  const stations = new Map(store.state.stations.map((station) => [station.id, station]));
  return store.chosenIds.map((id) => stations.get(id)).filter(Boolean);
}

export const siteKey = ({ site, lat, lon }) => (site ? `name ${site}` : `at ${lat},${lon}`);

// All the cells on the sites of these.
export function wholeSites(stations) {
  const keys = new Set(stations.map(siteKey));
  return store.state.stations.filter((station) => keys.has(siteKey(station)));
}

export function choose(ids) {
  store.chosenIds = ids;
  announce();
}

export function toggleChoice(ids) {
  const others = store.chosenIds.filter((id) => !ids.includes(id));
  choose(ids.every((id) => store.chosenIds.includes(id)) ? others : [...others, ...ids]);
}

export function openPanel(name) {
  store.panel = name;
  choose([]);
}

export function tell(text, failed = false) {
  const message = byId("message");
  message.textContent = text ?? "";
  message.hidden = !text;
  message.classList.toggle("failed", failed);
}

export const complain = (fault) => tell(fault.message, true);

function requestFor(body) {
  if (body instanceof Blob) return { method: "POST", body };
  return body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
}

export async function ask(path, query = {}, body = undefined) {
  const given = Object.entries(query).filter(([, value]) => value !== null);
  const response = await fetch(`${root}${path}?${new URLSearchParams(given)}`, requestFor(body)).catch(() => null);
  if (response?.ok) return response.json();
  const unexplained = !response || response.status === 403 ? STOPPED : `The editor failed (${response.status}).`;
  const fault = (await response?.json().catch(() => null)) ?? {};
  throw Object.assign(new Error(fault.error ?? unexplained), fault, { status: response?.status });
}

export async function refresh() {
  store.state = await ask("state");
  announce();
}

export async function refreshFiles() {
  store.files = await ask("files");
}

// Under traffic, the map first follows with the old loads. This asks for the new ones.
export async function settle() {
  const { revision, hasOldLoads } = store.state;
  if (!hasOldLoads || store.pending || settling === revision) return;
  settling = revision;
  const state = await ask("settle", {}, {}).catch(complain);
  if (state === null) settling = null;
  if (!state || state.revision !== store.state.revision) return;
  store.state = state;
  announce();
}

async function perform(path, body) {
  const known = store.state.warnings;
  try {
    store.state = await ask(path, {}, { ...body, revision: store.state.revision });
  } catch (fault) {
    if (fault.status === 409 && !fault.exists) await refresh().catch(() => null);
    document.body.classList.toggle("busy", --store.pending > 0);
    return fault;
  }
  store.pending--;
  announce();
  const { notice, warnings } = store.state;
  const opening = (warning) => warning.replace(/[\d.,]+/g, "");
  const news = warnings.filter((warning) => !known.map(opening).includes(opening(warning)));
  tell(notice ?? news.join("\n"));
  return null;
}

// Requests go one at a time, each for the state that the one before left. Resolves to the fault, if any.
export function send(path, body = {}) {
  store.pending++;
  document.body.classList.add("busy");
  queue = queue.then(() => perform(path, body));
  return queue;
}

// For what has no field to show a fault at. Redrawing puts a dragged marker back.
export async function attempt(path, body) {
  const fault = await send(path, body);
  if (fault) {
    complain(fault);
    announce();
  }
  return !fault;
}

export const idsOf = (stations) => stations.map(({ id }) => id);
export const step = (action, stations, fields = {}, more = {}) => attempt("edit", { step: { action, ids: idsOf(stations), fields, ...more } });
