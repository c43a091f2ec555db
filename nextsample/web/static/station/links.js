// The way from the overview to each station.

import { addressOf } from "../address.js";
import { call } from "../api.js";
import { badge, conditionOf } from "../conditions.js";
import { html, show } from "../dom.js";

const ASKED_EVERY = 3000;

export class StationLinks {
  element = html("nav", { class: "stations", "aria-label": "Stations", hidden: "" });
  #stations = [];
  #askedAt = -Infinity;

  async follow({ has_stations }) {
    if (!has_stations) this.#stations = [];
    if (!has_stations || performance.now() - this.#askedAt < ASKED_EVERY) return;
    this.#askedAt = performance.now();
    this.#stations = (await call("GET", "stations")).body.stations ?? this.#stations;
  }

  draw({ sound }) {
    this.element.hidden = this.#stations.length === 0;
    show(
      this.element,
      html("span", { class: "quiet" }, "Stations"),
      this.#stations.map((each) => {
        const condition = conditionOf(each, sound);
        const link = {
          class: "tile",
          "data-condition": condition,
          href: addressOf({ station: each.station }),
        };
        return html("a", link, html("strong", {}, each.title), badge(condition));
      }),
    );
  }
}
