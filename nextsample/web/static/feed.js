// Asking the daemon.

import { encoded } from "./address.js";

const PATIENCE = 10_000;

class Refusal extends Error {
  constructor(status, text) {
    super(text.trim());
    this.status = status;
  }
}

export async function ask(route, keys = {}) {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), PATIENCE);
  try {
    const response = await fetch(`_page/${route}?${encoded(keys)}`, { signal: abort.signal });
    if (response.status === 401) dispatchEvent(new Event("unknown-user"));
    if (!response.ok) throw new Refusal(response.status, await response.text());
    return await response.json();
  } finally {
    clearTimeout(timer);
  }
}

/** Something read from the store. It is asked for again only when its keys or its stamp change. */
export class Stored {
  value = null;
  problem = null;
  #route;
  #movedOn;
  #subject = null;
  #held = null;
  #busy = false;

  /** `movedOn` is called when an answer comes for keys that are no longer wanted. */
  constructor(route, movedOn) {
    [this.#route, this.#movedOn] = [route, movedOn];
  }

  async want(keys, stamp) {
    const subject = (this.#subject = encoded(keys));
    const version = `${subject} ${stamp}`;
    if (this.#busy || this.#held === version) return;
    this.#busy = true;
    const [value, problem] = await ask(this.#route, keys).then(
      (answer) => [answer, null],
      (error) => [this.value, error],
    );
    this.#busy = false;
    if (subject !== this.#subject) return this.#movedOn();
    [this.value, this.problem] = [value, problem];
    this.#held = !problem || problem.status === 404 ? version : null;
  }
}
