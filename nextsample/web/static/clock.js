// The daemon's time, in the plant's zone. The browser's clock only measures the time since a poll.

let latest = { now: 0, speed: 1, zone: null, at: 0 };
let instant = 0;
let formats = null;

function formatsFor(timeZone) {
  const format = (options) => new Intl.DateTimeFormat("en-GB", { timeZone, ...options });
  const minutes = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
  return {
    zone: timeZone,
    minutes: format(minutes),
    seconds: format({ ...minutes, second: "2-digit" }),
    day: format({ day: "numeric", month: "short" }),
    date: format({ day: "numeric", month: "short", year: "numeric" }),
    year: format({ year: "numeric" }),
  };
}

export function setClock({ now, speed, zone }) {
  if (zone !== latest.zone) {
    try {
      formats = formatsFor(zone);
    } catch {
      formats = formatsFor("UTC"); // the browser does not know the zone; the header says UTC
    }
  }
  latest = { now: now * 1000, speed, zone, at: performance.now() };
}

export const speed = () => latest.speed;
export const zone = () => formats.zone;

/** The time of the last poll. Only up to then is it known that a sample has not come. */
export const confirmed = () => latest.now;

/** Moves `now` on. It stands still in between, so that all of one frame shows the same instant. */
export function tick() {
  instant = latest.now + (performance.now() - latest.at) * latest.speed;
}

export const now = () => instant;

export function timeOf(moment, seconds = false) {
  return formats[seconds ? "seconds" : "minutes"].format(new Date(moment));
}

export const dateOf = (moment) => formats.date.format(new Date(moment));

export function dayOf(moment) {
  const thisYear = formats.year.format(new Date(moment)) === formats.year.format(confirmed());
  return thisYear ? formats.day.format(new Date(moment)) : dateOf(moment);
}

/** A time, with its day unless that is today. */
export function when(moment, seconds = false) {
  const time = timeOf(moment, seconds);
  return dateOf(moment) === dateOf(confirmed()) ? time : `${dayOf(moment)} ${time}`;
}
