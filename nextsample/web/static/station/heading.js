// The top of a station: its product and lot, which stay between samples, and the pause button.

import { Commands, stationRoute } from "../api.js";
import { html, show } from "../dom.js";
import { action, Complaint, field, input, options, withKey } from "../forms/controls.js";
import { mayOperate } from "../forms/login.js";
import { kept } from "./saved.js";

export class Heading {
  #station = null;
  #commands = new Commands();
  #complaint = new Complaint();
  #title = html("h1", {});
  #product = html("select", {});
  #productField = field("Product", this.#product);
  #lot = input({ maxlength: 60, "aria-keyshortcuts": "F9" });
  #lotField = field(withKey("Lot", "F9"), this.#lot);
  #pause = action("", () => this.#togglePause());
  #key;
  element = html(
    "div",
    {},
    html(
      "div",
      { class: "toolbar station-heading" },
      this.#title,
      this.#productField,
      this.#lotField,
      this.#pause,
    ),
    this.#complaint.element,
  );

  /** `done` is called on Enter in either field. */
  constructor(name, done) {
    this.#key = `station ${name}`;
    const { product = "", lot = "" } = kept.get(this.#key) ?? {};
    [this.product, this.#lot.value] = [product, lot];
    let isTouched = false;
    this.#product.addEventListener("pointerdown", () => (isTouched = true));
    this.#product.addEventListener("keydown", () => (isTouched = false));
    this.#product.addEventListener("change", () => {
      this.product = this.#product.value;
      this.#keep();
      if (isTouched) this.#product.blur(); // or a caliper's digits would choose another
      dispatchEvent(new Event("changed"));
    });
    this.#lot.addEventListener("input", () => this.#keep());
    this.#lot.addEventListener("focus", () => this.#lot.select());
    for (const [control, next] of [
      [this.#product, () => this.#lot.focus()],
      [this.#lot, done],
    ]) {
      control.addEventListener("keydown", (event) => {
        if (event.key !== "Enter") return;
        event.preventDefault();
        next();
      });
    }
  }

  get context() {
    const pairs = Object.entries({ lot: this.#lot.value.trim(), product: this.product });
    return Object.fromEntries(pairs.filter(([, value]) => value));
  }

  focusLot = () => this.#lot.focus();
  focusProduct = () => this.#product.focus();

  #keep() {
    kept.set(this.#key, { product: this.product, lot: this.#lot.value });
  }

  async #togglePause() {
    const { station, paused } = this.#station;
    const command = paused ? "resume" : "pause";
    const { ok, detail } = await this.#commands.send(stationRoute(station), { command });
    this.#complaint.say(ok ? null : detail);
    this.#pause.blur(); // or a caliper's Enter would press it again
  }

  draw(station) {
    this.#station = station;
    if (!station.products.includes(this.product)) this.product = "";
    show(this.#title, station.title);
    show(this.#product, options(station.products, "Choose…"));
    if (this.#product.value !== this.product) this.#product.value = this.product;
    show(this.#pause, station.paused ? "Resume the station" : "Pause the station");
    this.#pause.classList.toggle("primary", station.paused);
    this.#productField.hidden = station.products.length === 0;
    this.#pause.hidden = this.#lotField.hidden = !mayOperate();
  }
}
