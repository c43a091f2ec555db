// The alarm log: what happened, when, and who did what about it.

import { button, changed } from "./address.js";
import { when } from "./clock.js";
import { html, table } from "./dom.js";
import { label, person, whole } from "./words.js";

const POINTS_AFTER = 10;

function details(line, inView) {
  const signalled = line.event === "raised" || line.event === "repeated";
  const revised = line.event === "voided" || line.event === "corrected";
  const keys = inView(line.seq) ? {} : { to: line.seq + POINTS_AFTER };
  const link = changed({ ...keys, point: line.seq, product: null });
  const remark = (name, text) =>
    text ? html("div", {}, html("span", { class: "quiet" }, `${name}: `), text) : null;
  return [
    (signalled || revised) &&
      html(
        "div",
        {},
        line.summary,
        " ",
        line.seq > 0 && html("a", { href: link }, `Point\u00a0${whole(line.seq)}`),
      ),
    line.shelved && html("div", { class: "quiet" }, "Not announced: the chart was shelved."),
    line.revised &&
      html(
        "div",
        { class: "quiet" },
        signalled ? "Shown by a correction." : "It rested on a sample that was changed.",
      ),
    remark("Until", line.until && when(line.until)),
    remark("Cause", line.cause),
    remark("Action", line.action),
    remark("Note", line.note),
  ];
}

export function alarmLog({ lines, older }, paged, inView) {
  const rows = lines.map((line) =>
    html(
      "tr",
      { "data-event": line.event },
      html("td", { class: "time" }, when(line.time)),
      html(
        "th",
        { scope: "row" },
        label(line.event),
        line.times > 1 && html("small", {}, `${whole(line.times)} times`),
      ),
      html("td", { class: "who" }, person(line)),
      html("td", { class: "details" }, details(line, inView)),
    ),
  );
  const more = older !== null || paged;
  return [
    rows.length > 0 && table("log", ["When", "Event", "Who", "Details"], rows),
    rows.length === 0 && !more && html("p", { class: "quiet" }, "No alarm is on record."),
    more &&
      html(
        "nav",
        { class: "toolbar" },
        button("‹ Older entries", older && { log: older }),
        button("Newest", paged && { log: null }),
      ),
  ];
}
