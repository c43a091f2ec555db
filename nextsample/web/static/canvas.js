// The chart on screen: fitting it to the window, and pointing at its points.

import { changed } from "./address.js";
import { when } from "./clock.js";
import { html, show } from "./dom.js";
import { legend } from "./legend.js";
import { drawPlots } from "./plot.js";
import { figure, label, remarksOn, resultOf, whole } from "./words.js";

const KEYS = { ArrowLeft: -1, ArrowRight: 1 };

export class Canvas {
  #points = [];
  #chosen = undefined;
  #placeAt = () => -1;
  #picture = html("div", {
    class: "plot",
    tabindex: 0,
    role: "group",
  });
  #tip = html("div", { class: "tip", hidden: "" });
  #legend = html("ul", { class: "legend" });
  element = html("div", { class: "canvas" }, this.#picture, this.#tip, this.#legend);

  /** `share` is of the height that the window leaves for a chart. */
  constructor(name, share = 1) {
    this.share = share;
    this.#picture.setAttribute("aria-label", `${name}. The arrow keys choose a point.`);
    const on = (event, act) => this.#picture.addEventListener(event, act);
    on("pointermove", (event) => this.#hint(event));
    on("pointerleave", () => (this.#tip.hidden = true));
    on("click", (event) => {
      const seq = this.#pointAt(event)?.seq;
      this.#hint(event); // a finger does not hover
      location.replace(changed({ point: seq === this.#chosen ? null : seq }));
    });
    on("keydown", (event) => this.#step(event));
  }

  size() {
    const em = parseFloat(getComputedStyle(this.#picture).fontSize);
    const width = this.#picture.clientWidth;
    return { width, height: this.share * Math.min(innerHeight - em * 22, width * 0.6), em };
  }

  draw(plots, points, chosen) {
    const { picture, placeAt } = drawPlots(plots, points, chosen, this.size());
    if (points.at(-1)?.seq !== this.#points.at(-1)?.seq) this.#tip.hidden = true;
    [this.#points, this.#chosen, this.#placeAt] = [points, chosen, placeAt];
    show(this.#picture, picture);
    show(this.#legend, legend(plots, points));
  }

  #pointAt(event) {
    return this.#points[this.#placeAt(event.clientX - this.#picture.getBoundingClientRect().left)];
  }

  #step(event) {
    if (event.key === "Escape") location.replace(changed({ point: null }));
    if (!(event.key in KEYS) || event.altKey) return;
    event.preventDefault();
    const place = this.#points.findIndex((point) => point.seq === this.#chosen);
    const next = place < 0 ? this.#points.at(-1) : this.#points[place + KEYS[event.key]];
    if (next) location.replace(changed({ point: next.seq }));
  }

  #hint(event) {
    const point = this.#pointAt(event);
    this.#tip.hidden = !point;
    if (!point) return;
    const values = Object.entries(point.statistics).map(
      ([key, value]) => `${label(key)} ${figure(value, Math.abs(value) / 1000)}`,
    );
    show(
      this.#tip,
      html("b", {}, `Point ${whole(point.seq)} · ${when(point.time, true)} · ${resultOf(point)}`),
      [values.join(" · "), ...remarksOn(point), point.summary].map(
        (text) => text && html("div", {}, text),
      ),
    );
    const box = this.#picture.getBoundingClientRect();
    const x = event.clientX - box.left;
    const left = x > box.width / 2 ? x - this.#tip.offsetWidth - 16 : x + 16;
    this.#tip.style.left = `${Math.max(0, left)}px`;
    this.#tip.style.top = `${event.clientY - box.top + 16}px`;
  }
}
