// Samples that are begun and not saved. They outlast a reload and a look at another chart.

import { keptForTab } from "./saved.js";

const LONGEST_BREAK = 15 * 60_000;

const keyOf = (chart, product) => `draft ${JSON.stringify([chart, product])}`;

export const draftOf = ({ chart, entry }) => keptForTab.get(keyOf(chart, entry?.product));

/** `draft` has what is `typed`, the `sample` so far, and whether that `isBad`; or it is null. */
export function keepDraft({ chart, title, entry }, draft) {
  const { product } = entry;
  keptForTab.set(
    keyOf(chart, product),
    draft && { ...draft, chart, title, product, at: Date.now() },
  );
}

/** Removes and returns those that must not join a later sample: after a changeover or a break. */
export function takeStaleDrafts(charts) {
  const stale = keptForTab.all("draft ").filter(({ chart, product, at }) => {
    const present = charts.find((each) => each.chart === chart);
    return present && (present.entry?.product !== product || Date.now() - at > LONGEST_BREAK);
  });
  for (const { chart, product } of stale) keptForTab.set(keyOf(chart, product), null);
  return stale;
}
