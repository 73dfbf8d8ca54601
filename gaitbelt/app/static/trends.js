// Gait measures: tiles for what is chosen, and a chart of each over the person's days.

import { get } from "./api.js";
import { ACCENT } from "./colours.js";
import { $, busy, el, fill, notice, terms } from "./dom.js";
import { count, duration, number } from "./format.js";
import { AXIS, plot } from "./plot.js";

const DAY_MS = 86400000;
// Name, title, unit and decimals.
const MEASURES = [
  ["cadence_steps_per_min", "Cadence", "steps/min", 0],
  ["speed_m_per_s", "Speed, estimated", "m/s", 2],
  ["stride_time_cv_pct", "Stride variability", "%", 1],
  ["stance_time_asymmetry_pct", "Stance asymmetry", "%", 1],
];

let turn = 0;

/** The server measures a few sessions at a time. Null if something else was chosen meanwhile. */
async function measured(query, ours, onProgress) {
  for (;;) {
    const found = await get("/api/measures", query);
    if (ours !== turn) return null;
    if (!found.pending) return found;
    onProgress(`Measuring gait: ${found.sessions - found.pending} of ${count(found.sessions, "session")} done.`, found);
  }
}

export async function showMeasures(chosen, onMeasured) {
  const ours = ++turn;
  clearCharts();
  for (const id of ["summary", "trends-note"]) fill($(id));
  fill($("summary-note"), busy("Measuring gait"));
  try {
    const found = await measured(chosen, ours, (text) => fill($("summary-note"), busy(text)));
    if (!found) return;
    showSummary(found);
    onMeasured();
    let drawnDays = 0;
    const all = await measured({ ...chosen, span: "person" }, ours, (text, some) => {
      const days = some.days.slice(1); // the oldest may be only partly measured
      if (days.length > drawnDays) showTrends({ ...some, days });
      drawnDays = days.length;
      fill($("trends-note"), text);
    });
    if (all) showTrends(all);
  } catch (error) {
    if (ours === turn) fill($("summary-note"), notice(error.message, "bad"));
  }
}

function showSummary({ summary, notes }) {
  const known = MEASURES.filter(([name]) => summary?.[name] != null);
  fill($("summary"), summary && terms([
    ["Steps", number(summary.steps)],
    ["Walking", duration(summary.walking_s)],
    ...known.map(([name, title, unit, decimals]) => [title, `${number(summary[name], decimals)} `, el("small", {}, unit)]),
  ]));
  fill($("summary-note"), notes.map((text) => notice(text, "warn")));
}

function clearCharts() {
  for (const node of $("trends").querySelectorAll(".js-plotly-plot")) Plotly.purge(node);
  fill($("trends"));
}

function showTrends({ days, undated, simulated }) {
  clearCharts();
  const notes = [
    days.length > 1 ? `${count(days.length, "day")} with recordings.` : "Trends appear once there are recordings from two days.",
    days.length > 1 && "Speed assumes a height of 1.70 m. Asymmetry is positive where the left stance is longer.",
    undated && `Left out for want of a date: ${count(undated, "session")}.`,
    simulated && days.length > 1 && "Simulated sessions are among them.",
  ];
  fill($("trends-note"), notes.filter(Boolean).join(" "));
  if (days.length < 2) return;
  const dates = days.map(([date]) => date);
  const series = (name, scale = 1) => days.map(([, row]) => (row[name] == null ? null : row[name] * scale));
  const bars = { type: "bar", width: 0.8 * DAY_MS };
  chart("Steps", dates, series("steps"), 0, bars);
  chart("Walking, min", dates, series("walking_s", 1 / 60), 0, bars);
  for (const [name, title, unit, decimals] of MEASURES) {
    chart(`${title}, ${unit}`, dates, series(name), decimals, { mode: "lines+markers", line: { width: 1.5 } });
  }
}

function chart(title, x, y, decimals, look) {
  const values = y.filter((value) => value !== null);
  if (!values.length) return;
  const ends = [values[0], values.at(-1)].map((value) => number(value, decimals));
  const node = el("div", { role: "img", "aria-label": `${title} by day: ${ends[0]} at first, ${ends[1]} at last` });
  $("trends").append(el("div", {}, el("h3", {}, title), node));
  const spanDays = (new Date(x.at(-1)) - new Date(x[0])) / DAY_MS;
  const hovertemplate = `%{x|%a %e %b}: %{y:,.${decimals}f}<extra></extra>`;
  plot(node, [{ x, y, marker: { color: ACCENT, size: 5 }, hovertemplate, ...look }], {
    height: 140,
    margin: { l: 40, r: 14, t: 8, b: 22 },
    xaxis: { ...AXIS, type: "date", tickformat: "%e %b", tick0: x[0], dtick: DAY_MS * Math.ceil(spanDays / 3.5), showgrid: false, fixedrange: true },
    yaxis: { ...AXIS, nticks: 5, fixedrange: true },
  });
}
