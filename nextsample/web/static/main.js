// Polls the daemon for the view that the address names, and keeps the screen current.
//
// A view has `poll()`, which fetches and returns the daemon's status; `draw(health)`, which is
// called several times a second; and `title()`. It may have `keys`, and hear of entries `answered`.

import { place } from "./address.js";
import { ChartView } from "./chart.js";
import { speed, tick } from "./clock.js";
import { changeOperator, LoginView, refreshLogin, showPerson, who } from "./forms/login.js";
import { heard, showHealth } from "./health.js";
import { Overview } from "./overview.js";
import { entries, flush, isLate } from "./station/outbox.js";
import { StationView } from "./station/station.js";

const POLL = 1000;
const FAST_POLL = 250;
const FRAME = 200;

let view = null;
let build = null;
let round = 0;
let timer = null;

function draw() {
  tick();
  const unsent = view instanceof StationView ? 0 : entries().filter(isLate).length;
  const health = showHealth(unsent);
  document.title = [health.fault, view?.title(), "nextsample"].filter(Boolean).join(" · ");
  view?.draw(health);
  showPerson(Boolean(view?.isAsking));
}

function follow() {
  const { chart, station } = place();
  const [Kind, name] = !who().may_read
    ? [LoginView]
    : chart !== undefined
      ? [ChartView, chart]
      : [station === undefined ? Overview : StationView, station];
  if (view instanceof Kind && view.name === name) return;
  view = new Kind(name);
  document.querySelector("main").replaceChildren(view.element);
  scrollTo(0, 0);
}

async function poll() {
  const mine = ++round;
  clearTimeout(timer);
  await refreshLogin();
  if (who()) follow();
  const status = await view?.poll().catch(() => undefined); // the silence that follows is shown
  if (mine !== round) return;
  timer = setTimeout(poll, speed() > 1 ? FAST_POLL : POLL);
  if (status === undefined) return;
  heard(status);
  build ??= status?.build;
  if (status && build !== status.build) location.reload();
  flush();
  draw();
}

function onKey(event) {
  const keys = { F2: changeOperator, ...view?.keys };
  const isModified = event.altKey || event.ctrlKey || event.metaKey;
  if (!Object.hasOwn(keys, event.key) || isModified || document.querySelector("dialog")) return;
  event.preventDefault();
  keys[event.key]();
}

addEventListener("hashchange", poll);
addEventListener("changed", poll);
addEventListener("answered", ({ detail }) => view.answered?.(detail));
addEventListener("keydown", onKey);
document.addEventListener("visibilitychange", () => document.hidden || poll());
poll();
setInterval(draw, FRAME);
