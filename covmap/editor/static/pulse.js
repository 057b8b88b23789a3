// Asking the server what it is doing: a long action, a job, or another tab's change.
import { byId } from "./js/dom.js";
import { ask, complain, refresh, settle, store } from "./store.js";

const [BUSY_MS, IDLE_MS] = [400, 1500];
const finishListeners = [];
let askedAt = 0;
let isAsking = false;

export const pulse = { job: null, jobsFinished: 0 };
export const onJobFinished = (listener) => finishListeners.push(listener);

function showProgress(card, progress, title = "") {
  card.hidden = !progress;
  if (!progress) return;
  card.querySelector("span").textContent = [title, progress.stage].filter(Boolean).join(": ");
  const bar = card.querySelector("progress");
  if (progress.share === null) bar.removeAttribute("value");
  else bar.value = progress.share;
}

export async function takePulse() {
  askedAt = Date.now();
  const { revision, activity, job, jobsFinished } = await ask("pulse");
  showProgress(byId("activity"), store.pending && activity);
  showProgress(byId("running"), job, job && store.setup.jobs[job.kind].title);
  const hasFinished = jobsFinished !== pulse.jobsFinished;
  const finishedKind = pulse.job?.kind;
  Object.assign(pulse, { job, jobsFinished });
  if (hasFinished) finishListeners.forEach((listener) => listener(finishedKind));
  if (!store.pending && revision > store.state.revision) await refresh();
}

export function follow() {
  let wasPending = false;
  byId("activity").querySelector("button").onclick = () => ask("cancel", {}, {}).catch(complain);
  byId("running").querySelector("button").onclick = () => ask("jobs/cancel", {}, {}).then(takePulse).catch(complain);
  setInterval(async () => {
    const isLong = wasPending && store.pending;
    wasPending = store.pending > 0;
    if (!store.pending) byId("activity").hidden = true;
    settle();
    const isDue = isLong || pulse.job || Date.now() - askedAt > IDLE_MS;
    if (!isDue || isAsking || document.hidden) return;
    isAsking = true;
    await takePulse().catch(complain);
    isAsking = false;
  }, BUSY_MS);
}
