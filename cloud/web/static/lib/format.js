// Numbers and times for people. Times are in the site's zone, wherever the reader is.

export const MISSING = "–";
let timeZone = "UTC";
const formats = new Map();

export function useZone(zone) {
  timeZone = zone;
}

export const now = () => Math.floor(Date.now() / 1000);

const dated = (options) => (seconds) => {
  if (seconds == null) return MISSING;
  const key = timeZone + JSON.stringify(options);
  if (!formats.has(key)) formats.set(key, new Intl.DateTimeFormat("en-GB", { timeZone, ...options }));
  const date = new Date(seconds * 1000);
  return Number.isNaN(date.valueOf()) ? String(seconds) : formats.get(key).format(date);
};

export const clock = dated({ hour: "2-digit", minute: "2-digit" });
export const wholeHour = (seconds) => clock(seconds).replace(/..$/, "00");
export const second = dated({ timeStyle: "medium" });
export const day = dated({ day: "numeric", month: "short" });
export const date = dated({ dateStyle: "medium" });
export const month = dated({ month: "short", year: "numeric" });
export const minute = dated({ weekday: "short", day: "numeric", month: "short", hour: "2-digit", minute: "2-digit" });
export const dateAndClock = dated({ dateStyle: "medium", timeStyle: "short" });
export const instant = dated({ dateStyle: "medium", timeStyle: "medium" });

export const number = (value, places = 0) =>
  value == null
    ? MISSING
    : value.toLocaleString("en-GB", { minimumFractionDigits: places, maximumFractionDigits: places });

export const measure = (value, per, unit, places) => (value == null ? MISSING : `${number(value / per, places)} ${unit}`);
export const kwh = (mwh, places = 2) => measure(mwh, 1e6, "kWh", places);
export const power = (mw) => (Math.abs(mw) < 1e6 ? measure(mw, 1e3, "W", 0) : measure(mw, 1e6, "kW", 2));
export const words = (name) => name.replaceAll("_", " ");
export const title = (name) => name[0].toUpperCase() + words(name.slice(1));

export function duration(seconds) {
  if (seconds == null) return MISSING;
  const [size, unit] = [[86400, "d"], [3600, "h"], [60, "min"]].find(([size]) => seconds >= 2 * size) ?? [1, "s"];
  return `${Math.max(0, Math.round(seconds / size))} ${unit}`;
}

export const ago = (seconds) => (seconds == null ? "never" : `${duration(now() - seconds)} ago`);

// The sum of what is known, or null if nothing is.
export function total(values) {
  const known = values.filter((value) => value != null);
  return known.length ? known.reduce((sum, value) => sum + value) : null;
}

export const percent = (ppm) => (ppm == null ? MISSING : `${number(Math.floor(ppm / 1e3 + 1e-6) / 10, 1)}\u00a0%`);
export const WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
export const ofDay = (minutes) => [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, "0")).join(":");

export function tariff({ price, bands }, currency) {
  const days = ({ days }) => (days.length === 7 ? "" : `${days.map((day) => WEEKDAYS[day]).join(" ")} `);
  const others = bands.map((band) => `; ${band.price} ${days(band)}${ofDay(band.start_minute)}–${ofDay(band.end_minute)}`);
  return `${price} ${currency}/kWh${others.join("")}`;
}

// Unix seconds from a time such as 2026-03-01T14:00 in the site's zone.
export function fromLocal(text) {
  const wall = Date.parse(`${text}Z`);
  const offset = (at) => Date.parse(`${new Date(at).toLocaleString("sv-SE", { timeZone }).replace(" ", "T")}Z`) - at;
  return (wall - offset(wall - offset(wall))) / 1000;
}

export const minutesOf = (text) => text.split(":").reduce((hours, minutes) => 60 * hours + Number(minutes));
