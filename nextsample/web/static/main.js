// Polls the daemon for the view that the address names, and keeps the screen current.
//
// A view has `poll()`, which fetches and returns the daemon's status; `draw(health)`, which is
// called several times a second; and `title()`.

import { place } from "./address.js";
import { ChartView } from "./chart.js";
import { speed, tick } from "./clock.js";
import { heard, showHealth } from "./health.js";
import { Overview } from "./overview.js";

const POLL = 1000;
const FAST_POLL = 250;
const FRAME = 200;

let view = null;
let build = null;
let round = 0;
let timer = null;

function draw() {
  tick();
  const health = showHealth();
  document.title = [health.fault, view.title(), "nextsample"].filter(Boolean).join(" · ");
  view.draw(health);
}

async function poll() {
  const mine = ++round;
  clearTimeout(timer);
  const status = await view.poll().catch(() => null); // the silence that follows is shown
  if (mine !== round) return;
  timer = setTimeout(poll, speed() > 1 ? FAST_POLL : POLL);
  if (!status) return;
  build ??= status.build;
  if (build !== status.build) location.reload();
  heard(status);
  draw();
}

function follow() {
  const { chart } = place();
  if (!view || view.name !== chart) {
    view = chart === undefined ? new Overview() : new ChartView(chart);
    document.querySelector("main").replaceChildren(view.element);
    scrollTo(0, 0);
  }
  poll();
}

addEventListener("hashchange", follow);
document.addEventListener("visibilitychange", () => document.hidden || poll());
follow();
setInterval(draw, FRAME);
