const two = (number) => String(number).padStart(2, "0");

export function duration(seconds) {
  const whole = Math.round(seconds);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  if (hours) return `${hours} h ${two(minutes)} min`;
  if (minutes >= 10) return `${minutes} min`;
  return minutes ? `${minutes} min ${two(whole % 60)} s` : `${whole} s`;
}

/** Seconds as 09:05:07, with `decimals` after the seconds. */
export function clock(seconds, decimals = 0) {
  const rounded = Number(Math.max(seconds, 0).toFixed(decimals));
  const rest = (rounded % 60).toFixed(decimals).padStart(decimals ? 3 + decimals : 2, "0");
  return `${two(Math.floor(rounded / 3600))}:${two(Math.floor(rounded / 60) % 60)}:${rest}`;
}

export const number = (value, decimals = 0) =>
  value.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });

export const percent = (share, decimals = 0) => `${number(100 * share, decimals)}%`;

export const count = (amount, one, many = `${one}s`) => `${number(amount)} ${amount === 1 ? one : many}`;

export const bytes = (size) =>
  size < 2 ** 20 ? `${number(size / 1024)} KiB` : `${number(size / 2 ** 20, size < 10 * 2 ** 20 ? 1 : 0)} MiB`;

export const day = (start) =>
  new Date(start).toLocaleDateString("en-GB", { weekday: "short", day: "numeric", month: "short", year: "numeric" });

export const when = (session) =>
  session.start ? `${day(session.start).replace(/^\S+ /, "")}, ${session.start.slice(11, 16)}` : session.id;

export const sessionName = (session) => [session.person, when(session)].filter(Boolean).join(" · ");

export const unit = (name) => ({ "m/s^2": "m/s²", "deg/s": "°/s" })[name] ?? name;

export const distinct = (values) =>
  [...new Set(values.filter(Boolean))].sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
