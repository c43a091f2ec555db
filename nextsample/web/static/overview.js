// Every chart, the most urgent first.

import { addressOf, button, changed, place } from "./address.js";
import { now } from "./clock.js";
import { badge, conditionOf, described, isCondition } from "./conditions.js";
import { countdown, instruction } from "./countdown.js";
import { html, show } from "./dom.js";
import { ask } from "./feed.js";
import { StationLinks } from "./station/links.js";
import { Trends } from "./trends.js";
import { counted, whole } from "./words.js";

const LONGEST_SEARCH = 100;
const ALWAYS_COUNTED = ["alarm", "overdue", "warning", "ok"];

export class Overview {
  #answer = null;
  #trends = new Trends();
  #stations = new StationLinks();
  #counts = html("nav", { class: "counts", "aria-label": "Charts by condition" });
  #search = html("input", {
    type: "search",
    name: "search",
    placeholder: "Find a chart",
    "aria-label": "Find a chart",
    maxlength: LONGEST_SEARCH,
  });
  #rows = html("div", { class: "rows" });
  #pages = html("nav", { class: "toolbar", "aria-label": "Pages" });
  element = html(
    "div",
    {},
    this.#stations.element,
    html("div", { class: "filters" }, this.#counts, this.#search),
    this.#rows,
    this.#pages,
  );

  constructor() {
    this.#search.addEventListener("input", () =>
      location.replace(changed({ search: this.#search.value || null, page: null })),
    );
  }

  async poll() {
    const { page = 1, condition, search = "" } = place();
    if (document.activeElement !== this.#search) this.#search.value = search;
    const keys = {
      page,
      condition: isCondition(condition) ? condition : null,
      search: [...search].slice(0, LONGEST_SEARCH).join(""),
    };
    const asked = location.hash;
    const answer = await ask("overview", keys);
    if (asked !== location.hash) return answer.status;
    this.#answer = { ...answer, ...keys };
    const last = Math.max(1, Math.ceil(answer.matches / answer.page_size));
    if (page > last) location.replace(changed({ page: last }));
    this.#trends.follow(answer.rows);
    this.#stations.follow(answer.status);
    return answer.status;
  }

  title() {
    const alarms = this.#answer?.counts.alarm;
    return alarms ? counted(alarms, "alarm") : "";
  }

  draw(health) {
    this.#stations.draw(health);
    // Wall screens are slow machines, and within a second only a new answer changes the rows.
    const moment = JSON.stringify([Math.floor(now() / 1000), health]);
    if (!this.#answer || moment === this.#answer.drawn) return;
    this.#answer.drawn = moment;
    const { counts, condition, rows } = this.#answer;
    show(
      this.#counts,
      Object.entries(counts)
        .filter(([name, count]) => count || name === condition || ALWAYS_COUNTED.includes(name))
        .map(([name, count]) => tile(name, count, name === condition, health)),
    );
    show(
      this.#rows,
      rows.map((chart) => row(chart, this.#trends.of(chart), health)),
      rows.length === 0 && html("p", { class: "empty" }, "No chart matches."),
    );
    show(this.#pages, pages(this.#answer));
  }
}

function tile(condition, count, chosen, { sound }) {
  const shown = conditionOf({ condition }, sound);
  return html(
    "a",
    {
      class: count ? "tile" : "tile none",
      "data-condition": count ? shown : null,
      "aria-current": chosen && "true",
      href: changed({ condition: chosen ? null : condition, page: null }),
    },
    html("b", {}, whole(count)),
    badge(shown),
  );
}

function row(chart, trend, { live, sound }) {
  const condition = conditionOf(chart, sound);
  const kind =
    chart.title === chart.chart ? chart.kind_title : `${chart.chart} · ${chart.kind_title}`;
  return html(
    "a",
    { class: "row", "data-condition": condition, href: addressOf({ chart: chart.chart }) },
    badge(condition),
    described(chart, "h2", kind),
    html("div", { class: "trend" }, trend),
    instruction(chart.next),
    countdown(chart.next, live),
  );
}

function pages({ counts, matches, page, page_size: size, rows, condition, search }) {
  const total = Object.values(counts).reduce((sum, count) => sum + count);
  const first = (page - 1) * size + 1;
  const range = matches > size ? `${whole(first)}–${whole(first + rows.length - 1)} of ` : "";
  const narrowed = condition || search;
  return [
    html(
      "span",
      { class: "quiet" },
      `${range}${counted(matches, "chart")}${narrowed ? ` out of ${whole(total)}` : ""}, most urgent first`,
    ),
    narrowed && button("Show all", { condition: null, search: null, page: null }),
    matches > size && [
      button("‹ More urgent", page > 1 && { page: page - 1 }),
      button("Less urgent ›", page * size < matches && { page: page + 1 }),
    ],
  ].map((part) => part || null);
}
