// Fetches what the unit has logged, and plays it on the live cards.

import { get, poll } from "./api.js";
import { showProbabilities } from "./bars.js";
import { $, fill, update } from "./dom.js";
import { Feet } from "./feet.js";
import { Playback } from "./playback.js";
import { Skeleton } from "./skeleton.js";
import { Traces, drawHistory } from "./traces.js";

const FRAME_MS = 30;
const STALE_S = 6;

let [take, after, playback, views, drawnAt, hasModel] = [-1, 0, null, [], 0, false];

export const isShowing = () => !$("live").hidden;

export function setUnit(unit) {
  hasModel = unit ? Boolean(unit.model) : hasModel;
  $("live").classList.toggle("stale", !unit?.recording);
}

function begin(layout) {
  playback = layout && new Playback(layout);
  $("live").hidden = true;
  if (!playback) return;
  const [hasFeet, hasJoints] = [layout.feet.length > 0, layout.joints.length > 0];
  [$("feet-card").hidden, $("skeleton-card").hidden] = [!hasFeet, !hasJoints];
  views = [
    new Traces($("traces"), playback),
    hasFeet && new Feet($("feet"), playback),
    hasJoints && new Skeleton($("skeleton"), playback),
  ].filter(Boolean);
  fill($("classes"));
}

function showOpinion() {
  const latest = playback.decided().at(-1);
  const isFresh = latest && playback.now - latest.time_s < STALE_S;
  if (latest) showProbabilities($("classes"), latest.probabilities);
  $("classes").classList.toggle("stale", !isFresh);
  $("history").hidden = !hasModel;
  if (hasModel) drawHistory($("history"), playback);
  let note = "What the walk resembles. It is not a diagnosis.";
  if (!isFresh) note = "Waiting for a few seconds of walking with healthy sensors.";
  if (!hasModel) note = "This unit has no model. Flash one on Train and test.";
  update($("classes-note"), note);
}

function draw() {
  if (!playback || playback.now === null) return;
  [$("live").hidden, $("idle").hidden] = [false, true];
  for (const view of views) view.draw();
  showOpinion();
}

function frame(time) {
  requestAnimationFrame(frame);
  if (time - drawnAt < FRAME_MS) return;
  const seconds = Math.min((time - drawnAt) / 1000, 1);
  drawnAt = time;
  if (playback?.advance(seconds)) draw();
}

poll(async () => {
  const news = await get("/api/unit/live", { take, after });
  if (news.take !== take) begin(news.layout);
  take = news.take;
  for (const item of news.items) {
    playback.add(item);
    after = item.number;
  }
}, 300);
requestAnimationFrame(frame);
addEventListener("resize", draw);
