// What the browser keeps for this daemon. Where it may keep nothing, memory has to do.

const PREFIX = `nextsample ${location.pathname} `;

class Saved {
  #storage = null;
  #unsaved = new Map();

  constructor(name) {
    try {
      this.#storage = window[name];
    } catch {
      // the browser is set to store nothing
    }
  }

  get(key) {
    return JSON.parse(this.#unsaved.get(key) ?? this.#storage?.getItem(PREFIX + key) ?? null);
  }

  set(key, value) {
    this.#unsaved.delete(key);
    try {
      if (value === null) this.#storage?.removeItem(PREFIX + key);
      else this.#storage.setItem(PREFIX + key, JSON.stringify(value));
    } catch {
      this.#unsaved.set(key, JSON.stringify(value));
    }
  }

  all(start) {
    const stored = Object.keys(this.#storage ?? {}).filter((key) => key.startsWith(PREFIX));
    const keys = new Set([
      ...stored.map((key) => key.slice(PREFIX.length)),
      ...this.#unsaved.keys(),
    ]);
    return [...keys].filter((key) => key.startsWith(start)).map((key) => this.get(key));
  }
}

export const kept = new Saved("localStorage");
export const keptForTab = new Saved("sessionStorage");
