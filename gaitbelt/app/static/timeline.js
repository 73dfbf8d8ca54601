// Draws one view of the timeline: a lane each for labels, predictions, steps and signals.

import { ACCENT, INK, LEFT, QUIET, RIGHT, classColour, traceColour } from "./colours.js";
import { percent, unit } from "./format.js";
import { AXIS, plain, plot } from "./plot.js";

export const MARGIN = { l: 44, r: 12, t: 4, b: 26 };
const GAP = "#d9dee2";
const TITLE_PX = 24;
const LABEL_ROWS = 3;
const LETTER_PX = 7;
const MOST_HOVERS = 400;

const colourNumbers = new Map();

/** A text keeps its colour, whether it is a label or a prediction. */
export function colourOf(text) {
  if (!colourNumbers.has(text)) colourNumbers.set(text, colourNumbers.size);
  return classColour(colourNumbers.get(text));
}

/** Overlapping spans go to different rows, the longest on top. */
function stacked(spans) {
  const ends = [];
  const rows = [...spans].sort((a, b) => a.from_s - b.from_s || b.to_s - a.to_s).map((span) => {
    const free = ends.findIndex((end) => end <= span.from_s);
    const row = Math.min(free < 0 ? ends.length : free, LABEL_ROWS - 1);
    ends[row] = Math.max(ends[row] ?? 0, span.to_s);
    return { ...span, row };
  });
  return [rows, Math.max(ends.length, 1)];
}

/** One filled path for each text, which stays quick with thousands of spans. */
function spanTraces(spans, view, widthPx, describe) {
  const traces = [...new Set(spans.map((span) => span.text))].map((text) => {
    const own = spans.filter((span) => span.text === text);
    return {
      x: own.flatMap(({ from_s: from, to_s: to }) => [from, to, to, from, from, null]),
      y: own.flatMap(({ row = 0 }) => [0.08, 0.08, 0.92, 0.92, 0.08].map((edge) => row + edge).concat(null)),
      mode: "lines", fill: "toself", fillcolor: `${colourOf(text)}66`, hoverinfo: "skip",
      line: { width: 0.75, color: colourOf(text), simplify: false },
    };
  });
  const shown = spans.length > MOST_HOVERS ? [] : spans;
  const edges = shown.map((span) => [Math.max(span.from_s, view.from_s), Math.min(span.to_s, view.to_s)]);
  const fits = (span, at) => ((edges[at][1] - edges[at][0]) / (view.to_s - view.from_s)) * widthPx > LETTER_PX * (span.text.length + 1);
  return traces.concat({
    x: edges.map(([from, to]) => (from + to) / 2),
    y: shown.map(({ row = 0 }) => row + 0.5),
    text: shown.map((span, at) => (fits(span, at) ? plain(span.text) : "")),
    hovertext: shown.map(describe),
    mode: "markers+text", marker: { opacity: 0 }, textfont: { color: INK }, hoverinfo: "text",
  });
}

function labelLane(view, axis, widthPx) {
  const describe = (label) => `${plain(label.text)}<br>${axis.span(label)}`;
  const moments = view.labels.filter((label) => label.from_s === label.to_s);
  const [spans, rows] = stacked(view.labels.filter((label) => label.from_s < label.to_s));
  const marks = {
    x: moments.map((moment) => moment.from_s),
    y: moments.map(() => 0.5),
    hovertext: moments.map(describe),
    mode: "markers", marker: { symbol: "diamond", size: 11, color: INK, line: { color: "#fff", width: 1 } },
    hoverinfo: "text", cliponaxis: false,
  };
  const keys = moments.length ? [[INK, "moment", "◆"]] : [];
  const traces = [...spanTraces(spans, view, widthPx, describe), marks];
  return { title: "Labels", keys, px: 26 * rows, range: [rows, 0], traces };
}

function shareLane({ x, classes }) {
  const traces = classes.map(([name, y]) => ({
    type: "bar", x, y, marker: { color: colourOf(name) },
    hovertext: y.map((share) => `${plain(name)}, ${percent(share)} of the time`), hoverinfo: "text",
  }));
  const keys = classes.map(([name]) => [colourOf(name), name]);
  return { title: "Predictions, share of time", keys, px: 48, range: [0, 1], traces };
}

function predictionLane(view, axis, widthPx) {
  if (view.prediction_shares) return shareLane(view.prediction_shares);
  const describe = (run) => `${plain(run.text)}, ${percent(run.probability)}<br>${axis.span(run)}<br>by ${plain(run.model)}`;
  const keys = [...new Set(view.predictions.map((run) => run.text))].map((name) => [colourOf(name), name]);
  return { title: "Predictions", keys, px: 26, range: [1, 0], traces: spanTraces(view.predictions, view, widthPx, describe) };
}

function stepLane({ steps }) {
  if (steps.per_min) {
    const bars = { type: "bar", x: steps.x, y: steps.per_min, marker: { color: ACCENT }, hovertemplate: "%{y} steps a minute<extra></extra>" };
    return { title: "Steps a minute", keys: [], px: 48, traces: [bars] };
  }
  const traces = steps.by_side.map((times, side) => ({
    x: times.flatMap((time) => [time, time, null]),
    y: times.flatMap(() => [[0, 0.5, null], [0.5, 1, null], [0.2, 0.8, null]][side]),
    mode: "lines", line: { width: 2, color: [LEFT, RIGHT, QUIET][side] }, hoverinfo: "skip",
  }));
  return { title: "Steps", keys: [[LEFT, "left"], [RIGHT, "right"]], px: 26, range: [1, 0], traces };
}

function signalLanes({ traces }) {
  const titleOf = (trace) => `${trace.lane}, ${unit(trace.unit)}`;
  return [...new Set(traces.map(titleOf))].map((title) => {
    const own = traces.filter((trace) => titleOf(trace) === title);
    return {
      title,
      keys: own.map((trace) => [traceColour(trace.name), trace.name]),
      px: 100,
      traces: own.map(({ x, y, name }) => ({
        x, y, mode: "lines", line: { width: 1.2, color: traceColour(name) }, opacity: 0.85,
        hovertemplate: "%{y:.4~g}<extra></extra>",
      })),
    };
  });
}

/** A lane's title, and as much of its key as fits beside it. */
function titles({ title, keys }, y, widthPx) {
  const note = (text, xshift, color) =>
    ({ text, xshift, y, font: { color }, xref: "paper", yref: "paper", x: 0, xanchor: "left", yanchor: "bottom", showarrow: false });
  const notes = [note(plain(title), 0, INK)];
  notes[0].font.weight = 600;
  let across = LETTER_PX * title.length + 24;
  for (const [colour, text, sign = "■"] of keys) {
    if (across + LETTER_PX * text.length + 14 > widthPx) break;
    notes.push(note(sign, across, colour), note(plain(text), across + 14, QUIET));
    across += LETTER_PX * text.length + 28;
  }
  return notes;
}

const band = ([x0, x1], fillcolor, line = { width: 0 }) =>
  ({ type: "rect", xref: "x", yref: "paper", x0, x1, y0: 0, y1: 1, fillcolor, line, layer: "below" });

export function drawTimeline(node, view, axis, selection) {
  const widthPx = node.clientWidth - MARGIN.l - MARGIN.r;
  const lanes = [labelLane(view, axis, widthPx), predictionLane(view, axis, widthPx), stepLane(view), ...signalLanes(view)];
  const heightPx = lanes.reduce((sum, lane) => sum + lane.px + TITLE_PX + 6, 0);
  const layout = {
    height: heightPx + MARGIN.t + MARGIN.b,
    margin: MARGIN,
    bargap: 0.1,
    barmode: "stack",
    hovermode: "closest",
    xaxis: { ...AXIS, range: [view.from_s, view.to_s], tickangle: 0, anchor: "free", position: 0, ...axis.ticks(view.from_s, view.to_s, Math.max(widthPx / 90, 2.5)) },
    annotations: [],
    shapes: view.gaps.map((gap) => band(gap, GAP)),
  };
  if (selection) layout.shapes.push(band(selection, "#0b638018", { color: ACCENT, width: 1, dash: "dot" }));
  if (view.gaps.length) lanes[0].keys.push([GAP, "no data"]);
  let top = 1;
  const traces = lanes.flatMap((lane, at) => {
    const number = at ? at + 1 : "";
    top -= TITLE_PX / heightPx;
    layout.annotations.push(...titles(lane, top, widthPx));
    const scale = lane.range ? { range: lane.range, visible: false } : { nticks: 4, rangemode: "tozero" };
    layout[`yaxis${number}`] = { ...AXIS, ...scale, fixedrange: true, domain: [Math.max(top - lane.px / heightPx, 0), top] };
    top -= (lane.px + 6) / heightPx;
    return lane.traces.map((trace) => ({ ...trace, yaxis: `y${number}` }));
  });
  node.style.height = `${layout.height}px`;
  return plot(node, traces, layout);
}
