// The public API under api/v1.

const PATIENCE = 12_000;
const TRIES = 3;

export const chartRoute = (name) => `charts/${encodeURIComponent(name)}`;
export const stationRoute = (name) => `stations/${encodeURIComponent(name)}`;

/** Returns the status and the body. Status 0 means that no answer came. */
export async function call(method, route, body, patience = PATIENCE) {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), patience);
  try {
    const response = await fetch(`api/v1/${route}`, {
      method,
      signal: abort.signal,
      headers: body && { "Content-Type": "application/json" },
      body: body && JSON.stringify(body),
    });
    if (response.status === 401) dispatchEvent(new Event("unknown-user"));
    return { status: response.status, body: await response.json() };
  } catch {
    return { status: 0, body: { detail: "the daemon does not answer" } };
  } finally {
    clearTimeout(timer);
  }
}

/** Whether it is unknown if the request was carried out. */
export const isInDoubt = ({ status }) => status === 0 || status >= 500;

/** `crypto.randomUUID` exists only under TLS. */
export function newId() {
  const bytes = crypto.getRandomValues(new Uint8Array(12));
  return [...bytes].map((byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** A form's commands. One keeps its id until it is answered, and none is sent much later. */
export class Commands {
  #id = newId();

  /** Returns `ok`, and the `detail` as a sentence. */
  async send(route, command) {
    let answer;
    for (let tries = 0; tries < TRIES && (!answer || isInDoubt(answer)); tries++) {
      if (answer) await new Promise((done) => setTimeout(done, 1000));
      answer = await call("POST", `${route}/commands`, { ...command, id: this.#id });
    }
    if (isInDoubt(answer))
      return { ok: false, detail: "The daemon has not confirmed this. It is safe to try again." };
    this.#id = newId();
    dispatchEvent(new Event("changed"));
    return { ok: answer.status === 200, detail: sentence(answer.body.detail) };
  }
}

export const sentence = (text) => `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;
