// Who is at this screen: logging in and out, and the quick change by badge or PIN.

import { call, sentence } from "../api.js";
import { html, show } from "../dom.js";
import {
  action,
  Complaint,
  dialog,
  field,
  form,
  input,
  options,
  submit,
  withKey,
} from "./controls.js";

const ASKED_EVERY = 5000;

let login = null;
let askedAt = -Infinity;
let changes = 0;

/** Null until the daemon has said. */
export const who = () => login;
export const mayOperate = () => ["operator", "engineer"].includes(login?.role);

export async function refreshLogin() {
  if (performance.now() - askedAt < ASKED_EVERY) return;
  const before = changes;
  const { status, body } = await call("GET", "login");
  if (status === 200 && before === changes) [login, askedAt] = [body, performance.now()];
}

addEventListener("unknown-user", () => (askedAt = -Infinity));

/** Returns what went wrong, if anything. */
async function change(method, route, body) {
  const answer = await call(method, route, body);
  if (answer.status !== 200) return sentence(answer.body.detail);
  [login, askedAt] = [answer.body, performance.now()];
  changes++;
  dispatchEvent(new Event("changed"));
  return null;
}

export function loginForm(done = () => {}) {
  const name = input({ name: "name", autocomplete: "username", autocapitalize: "none" });
  const password = input({ name: "password", type: "password", autocomplete: "current-password" });
  const complaint = new Complaint();
  name.addEventListener("keydown", (event) => {
    // A caliper's readings must not use up someone's tries.
    if (!["Enter", "Tab"].includes(event.key) || !/^[+-]? ?\d*[.,]\d/.test(name.value)) return;
    event.preventDefault();
    complaint.say(`The reading ${name.value} was not taken: log in first.`, name);
  });
  const logIn = async () => {
    const problem = await change("POST", "login", { name: name.value, password: password.value });
    password.value = "";
    complaint.say(problem, problem && password);
    if (!problem) done();
  };
  return form(
    { class: "stacked", "aria-label": "Log in" },
    logIn,
    field("Name", name),
    field("Password", password),
    complaint.element,
    submit("Log in"),
  );
}

function changeForms(close) {
  const secret = { type: "password", autocomplete: "one-time-code" };
  const [badge, pin] = [input(secret), input({ ...secret, inputmode: "numeric" })];
  const name = html("select", {}, options(login.pin_users));
  const complaint = new Complaint();
  const send = (control, body) => async () => {
    if (!control.value) return;
    const problem = await change("POST", "login/operator", body());
    control.value = "";
    if (problem) complaint.say(problem, control);
    else close();
  };
  return html(
    "div",
    { class: "stacked" },
    form(
      {},
      send(badge, () => ({ badge: badge.value })),
      field("Scan your badge", badge),
    ),
    login.pin_users.length > 0 &&
      form(
        { class: "stacked" },
        send(pin, () => ({ name: name.value, pin: pin.value })),
        field("Or choose your name", name),
        field("PIN", pin),
        submit("Take over"),
      ),
    complaint.element,
  );
}

export const changeOperator = () => login?.name && dialog("Change operator", changeForms);

const parts = {
  name: html("span", { id: "name" }),
  logIn: action("Log in", () => dialog("Log in", loginForm)),
  change: action(withKey("Change operator", "F2"), changeOperator, {
    "aria-keyshortcuts": "F2",
  }),
  logOut: action("Log out", () => change("DELETE", "login")),
};
document.getElementById("person").append(...Object.values(parts));

/** `asking` is true where the view has a login form of its own. */
export function showPerson(asking) {
  show(parts.name, login?.name);
  parts.logIn.hidden = !login?.has_users || Boolean(login.name) || asking;
  parts.change.hidden = parts.logOut.hidden = !login?.name;
}

/** In place of every view, where reading needs a login. */
export class LoginView {
  isAsking = true;
  #form = loginForm();
  #none = html(
    "p",
    { class: "trouble" },
    "This plant has no users: add one with nextsample user add.",
  );
  element = html(
    "section",
    { class: "card narrow" },
    html("h1", {}, "Log in"),
    this.#none,
    this.#form,
  );

  poll = async () => ((await call("GET", "login")).status ? null : undefined);
  title = () => "Log in";

  draw() {
    this.#none.hidden = login.has_users;
    if (document.activeElement === document.body) this.#form.elements[0].focus();
  }
}
