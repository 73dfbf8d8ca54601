// The timeline at work: moving about in it, and turning spans and predictions into labels.

import { get, post } from "./api.js";
import { $, busy, el, fill, notice, onAction } from "./dom.js";
import { count, percent } from "./format.js";
import { TimeAxis } from "./time_axis.js";
import { MARGIN, colourOf, drawTimeline } from "./timeline.js";

const MOST_LISTED = 50;
const NARROWEST_S = 0.5;
const SLOW_MS = 700;
// The new start and width, in widths of the present view.
const MOVES = { earlier: [-0.6, 1], later: [0.6, 1], in: [1 / 3, 1 / 3], out: [-1, 3] };

let [chosen, view, axis, selection, asked, isListening] = [null, null, null, null, 0, false];
let onEdit = () => {};

export function openTimeline(choice, edited) {
  [chosen, onEdit, view, selection] = [choice, edited, null, null];
  for (const id of ["label-note", "predictions", "label-list"]) fill($(id));
  return reload();
}

export async function reload(range = view && [view.from_s, view.to_s]) {
  const turn = ++asked;
  const query = { ...chosen, model: $("model").value, ...(range && { from_s: range[0], to_s: range[1] }) };
  const slow = setTimeout(() => turn === asked && fill($("timeline-note"), busy("Reading the recording. Next time this is quick.")), SLOW_MS);
  $("timeline").setAttribute("aria-busy", "true");
  try {
    const found = await get("/api/timeline", query).finally(() => clearTimeout(slow));
    if (turn !== asked) return;
    [view, axis] = [found, new TimeAxis(found.clock_s)];
    fill($("timeline-note"), view.warnings.map((text) => notice(text, "warn")));
    showLists();
    await draw();
  } catch (error) {
    if (turn !== asked) return;
    fill($("timeline-note"), notice(error.message, "bad"));
  }
  $("timeline").parentNode.hidden = $("label").hidden = !view;
  if (turn === asked) $("timeline").setAttribute("aria-busy", "false");
}

async function draw() {
  const { from, to } = $("label").elements;
  $("timeline").parentNode.hidden = false;
  [from.value, to.value] = spanToLabel().map((time) => axis.text(time, 1));
  await drawTimeline($("timeline"), view, axis, selection);
  if (isListening) return;
  isListening = true;
  $("timeline").on("plotly_relayout", (change) => {
    if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) moveTo(...$("timeline").layout.xaxis.range);
  });
}

const spanToLabel = () => selection ?? [view.from_s, view.to_s];

function moveTo(from, to) {
  const width = Math.min(Math.max(to - from, NARROWEST_S), view.length_s);
  const start = Math.min(Math.max(from, 0), view.length_s - width);
  return reload([start, start + width]);
}

function select(from, to, text) {
  selection = [from, to];
  const { label } = $("label").elements;
  label.value = text ?? label.value;
  label.focus();
  label.select();
  draw();
}

async function edit(path, fields, done) {
  await post(path, fields);
  selection = null;
  await reload();
  fill($("label-note"), notice(done, "good"));
  onEdit();
}

const addLabel = (label, from, to) =>
  edit("/api/labels/add", { ...chosen, label, from_s: from, to_s: to }, `Labelled ${axis.span({ from_s: from, to_s: to })} as ${label}.`);

function item(span, detail, ...buttons) {
  const swatch = el("span", { className: "swatch", style: { background: span.from_s < span.to_s ? colourOf(span.text) : "#18252e" } });
  const words = el("div", {}, el("div", {}, swatch, span.text), el("div", { className: "quiet" }, axis.span(span), detail));
  return el("li", {}, words, buttons);
}

function action(verb, span, work) {
  const button = el("button", { "aria-label": `${verb} ${span.text}, ${axis.span(span)}` }, verb);
  return onAction(button, $("label-note"), work);
}

function showList(node, spans, total, nothing, describe) {
  const place = [...node.children].findIndex((row) => row.contains(document.activeElement));
  const rest = total - MOST_LISTED;
  const note = (text) => el("li", { className: "quiet" }, text);
  fill(node, spans.slice(0, MOST_LISTED).map(describe), rest > 0 && note(`Zoom in to see ${count(rest, "more", "more")}.`), !spans.length && note(nothing));
  if (place >= 0) (node.children[place] ?? node.lastChild).querySelector("button")?.focus();
}

function showLists() {
  const none = $("model").value ? "The model found no walking to classify here." : "The unit made none here. Choose a model to run on this computer.";
  showList($("predictions"), view.predictions, view.prediction_count, none, (run) => item(
    run,
    ` · ${percent(run.probability)}`,
    run.accepted ? el("span", { className: "tag good" }, "Accepted") : action("Accept", run, () => addLabel(run.text, run.from_s, run.to_s)),
    action("Correct", run, () => select(run.from_s, run.to_s, "")),
  ));
  showList($("label-list"), view.labels, view.labels.length, "None here. Drag on the timeline, or give the times.", (label) =>
    item(label, "", action("Remove", label, () => edit("/api/labels/remove", label, `Removed ${label.text}, ${axis.span(label)}.`))));
}

onAction($("label"), $("label-note"), ({ from, to, label }) => {
  // A time that was not retyped keeps its exact sample.
  const [start, stop] = spanToLabel().map((time, at) => {
    const typed = [from, to][at].value;
    return typed === axis.text(time, 1) ? time : axis.parse(typed, time);
  });
  return addLabel(label.value, start, stop);
});

$("moves").addEventListener("click", ({ target: { dataset: { move } } }) => {
  if (!move || !view) return;
  const width = view.to_s - view.from_s;
  if (move === "all") return moveTo(0, view.length_s);
  const [shift, scale] = MOVES[move];
  moveTo(view.from_s + shift * width, view.from_s + (shift + scale) * width);
});

addEventListener("resize", () => view && drawTimeline($("timeline"), view, axis, selection));
$("model").addEventListener("change", () => reload());
$("drag").addEventListener("change", ({ target }) => ($("brush").hidden = target.value !== "label"));

const brush = $("brush");
brush.style.inset = [MARGIN.t, MARGIN.r, MARGIN.b, MARGIN.l].map((size) => `${size}px`).join(" ");
brush.addEventListener("pointerdown", (down) => {
  const box = brush.getBoundingClientRect();
  const shares = (event) => [down, event].map(({ clientX }) => Math.min(Math.max((clientX - box.left) / box.width, 0), 1)).sort((a, b) => a - b);
  down.preventDefault();
  brush.setPointerCapture(down.pointerId);
  brush.onpointermove = (event) => {
    const [from, to] = shares(event);
    Object.assign($("band").style, { left: percent(from, 2), width: percent(to - from, 2) });
    $("band").hidden = false;
  };
  brush.onpointerup = brush.onpointercancel = (event) => {
    brush.onpointermove = brush.onpointerup = brush.onpointercancel = null;
    $("band").hidden = true;
    if (event.type === "pointerup" && view) select(...shares(event).map((share) => view.from_s + share * (view.to_s - view.from_s)));
  };
});
