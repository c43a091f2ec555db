// The top of the page: the clock, and whether what is below can be trusted.

import { confirmed, dateOf, now, setClock, speed, timeOf, when, zone } from "./clock.js";
import { html, show } from "./dom.js";
import { counted, whole } from "./words.js";

const SILENCE = 4000;
const BEHIND = 5;

let status = null;
let isLocked = false;
let heardAt = [performance.now(), Date.now()];

/** Null: the daemon answers, but tells nothing without a login. */
export function heard(latest) {
  [status, isLocked] = [latest, latest === null];
  heardAt = [performance.now(), Date.now()];
  if (latest) setClock(latest);
}

// The steady clock stands while a tablet sleeps, and the wall clock can be set back.
const isSilent = () => Math.max(performance.now() - heardAt[0], Date.now() - heardAt[1]) > SILENCE;

/** Each is [headline, what follows from it, the daemon's own words]. */
function faults() {
  if (isSilent()) {
    const since = status ? `Everything below is as of ${when(confirmed(), true)}. ` : "";
    return [["No contact with the daemon", `${since}New alarms will not show.`]];
  }
  if (!status) return [];
  const { store_problem: store, broker_problem: broker, behind } = status;
  return [
    store && ["The daemon cannot write its store", "Samples are not being charted.", store],
    broker && [
      "The daemon has lost its broker",
      "Samples and alarms are not getting through.",
      broker,
    ],
    !store &&
      status.shard_problems.length > 0 && [
        "Some charts are not being watched",
        "Their new alarms will not show.",
        status.shard_problems.join(". "),
      ],
    behind > BEHIND && [
      "The daemon is behind",
      `Samples have been queuing for ${Math.round(behind)} s.`,
    ],
  ].filter(Boolean);
}

function banner(kind, [headline, consequence, detail]) {
  return html(
    "div",
    { class: `problem ${kind}` },
    html("strong", {}, headline),
    html("span", {}, consequence, detail && html("small", {}, detail)),
  );
}

/** `live`: the daemon answers. `sound`: it is also charting. `fault` is the worst headline. */
export function showHealth(unsent) {
  const found = faults();
  const live = status !== null && !isSilent();
  const sound = live && found.length === 0;
  const reload = live && status.reload_failed;
  const part = (id) => document.getElementById(id);
  show(
    part("problems"),
    found.map((fault) => banner("fault", fault)),
    reload &&
      banner("notice", [
        "The reload failed",
        "The old plant file stays in force. The log says why.",
      ]),
    live && status.disagreement && banner("notice", ["Files differ", "", status.disagreement]),
    live && status.notify_problems.map((text) => banner("notice", ["Not notified", "", text])),
    unsent > 0 &&
      banner("notice", [
        counted(unsent, "sample") + " not charted",
        "Open the station to see why.",
      ]),
    live && status.warnings.map((text) => banner("notice", ["Set aside", "", text])),
  );
  document.body.dataset.health = sound ? "sound" : live ? "faulty" : found.length ? "lost" : "new";
  if (status) {
    const time = live ? now() : confirmed();
    const fast = speed() === 1 ? "" : ` · clock × ${whole(speed())}`;
    show(part("date"), `${dateOf(time)} · ${zone()}${fast}`);
    show(part("clock"), timeOf(time, speed() === 1));
  }
  show(part("pulse"), sound ? "Live" : found.length || isLocked ? "Not live" : "Connecting");
  return { live, sound, fault: found[0]?.[0] };
}
