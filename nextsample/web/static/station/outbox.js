// Entries on their way to the daemon.
//
// An entry is kept in the browser, under an id of its own, before it is sent, and stays until the
// daemon has confirmed it or a person has discarded it. The daemon takes each id once.

import { call, chartRoute, isInDoubt, newId, sentence } from "../api.js";
import { now } from "../clock.js";
import { mayOperate, who } from "../forms/login.js";
import { kept } from "./saved.js";

const FRESH = 3000;

let sending = false;

const save = (entry) => kept.set(`entry ${entry.id}`, entry);

export const entries = () => kept.all("entry ").sort((a, b) => a.place - b.place);
export const discard = (entry) => kept.set(`entry ${entry.id}`, null);

/** One with a `problem` waits for a person. */
export function enter(chart, { sample, isBad, problem, dropped = [] }, context) {
  if (dropped.length) context = { ...context, measured_again: dropped };
  const place = Math.max(0, ...entries().map((entry) => entry.place)) + 1;
  const about = { chart: chart.chart, title: chart.title, by: who().name };
  save({
    id: newId(),
    place,
    ...about,
    sample,
    isBad,
    problem,
    context,
    taken: now(),
    made: Date.now(),
  });
  flush();
}

export function retry(entry) {
  save({ ...entry, problem: null });
  flush();
}

/** An entry that has waited is dated by when it was made, and says who made it if another sends it. */
function payload({ id, sample, context, by, taken, made }) {
  const all = { ...context, ...(by === who().name ? {} : { entered_by: by }) };
  return {
    id,
    ...sample,
    ...(Object.keys(all).length > 0 && { context: all }),
    ...(Date.now() - made > FRESH && { time: new Date(taken).toISOString() }),
  };
}

export async function flush() {
  if (sending) return;
  sending = true;
  try {
    for (let entry; mayOperate() && (entry = entries().find(({ problem }) => !problem));) {
      const answer = await call(
        "POST",
        `${chartRoute(entry.chart)}/samples?whole=true`,
        payload(entry),
      );
      if (isInDoubt(answer) || answer.status === 401) return;
      if (answer.status === 200) discard(entry);
      else save({ ...entry, problem: sentence(answer.body.detail) });
      dispatchEvent(new CustomEvent("answered", { detail: { entry, ...answer } }));
      dispatchEvent(new Event("changed"));
    }
  } finally {
    sending = false;
  }
}

export const isLate = (entry) => entry.problem || Date.now() - entry.made > FRESH / 3;
