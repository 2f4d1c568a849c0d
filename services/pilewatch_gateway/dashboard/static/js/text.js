// Sentences, numbers and times in the page's language and the site's time zone.

const strings = JSON.parse(document.getElementById("strings").textContent);
// Ages go by the server's clock, since a phone's may be wrong.
const skew = Date.parse(document.body.dataset.now) - Date.now();

export const timeZone = document.body.dataset.timeZone ?? "UTC";
export const now = () => Date.now() + skew;

/** The catalogue's `js.<key>`. */
export function say(key, values = {}) {
  return (strings[key] ?? key).replace(/\{(\w+)\}/g, (_, name) => values[name] ?? "—");
}

export function number(value, digits = 3) {
  return value == null ? "—" : value.toLocaleString("en", { maximumFractionDigits: digits });
}

// Swedish writes dates as ISO 8601 does, which readers of both languages know.
const stampFormat = new Intl.DateTimeFormat("sv", { timeZone, dateStyle: "short", timeStyle: "medium" });
export const stamp = (milliseconds) => stampFormat.format(milliseconds);
export const clock = (milliseconds) => stamp(milliseconds).slice(-8);

export function duration(milliseconds) {
  const s = Math.max(0, Math.floor(milliseconds / 1000));
  const [m, h, d] = [60, 3600, 86400].map((unit) => Math.floor(s / unit));
  if (d) return say("days", { d, h: h % 24 });
  if (h) return say("hours", { h, m: m % 60 });
  return m ? say("minutes", { m }) : say("seconds", { s });
}

/** An element whose children are nodes or plain text, never markup. */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
