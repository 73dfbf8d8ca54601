import { get, poll, post } from "./api.js";
import { $, DOUBLE_PRESS_MS, el, fill, notice, onAction, terms, update } from "./dom.js";
import { count, number } from "./format.js";

let state = {};

function situation() {
  if (state.recording) return ["recording", "Recording", "Go about your day as usual."];
  if (state.paused) return ["trouble", "Not recording", "The unit needs your help."];
  if (state.connected) return ["ready", "Ready", "Put on the belt and the shoes, then start."];
  if (state.lost) return ["trouble", "Not connected", "A recording goes on without this page. It will reconnect by itself."];
  if (state.chosen) return ["", "Connecting", "This takes a few seconds."];
  return ["", "No unit yet", "Your clinic connects your unit to this page."];
}

function minutes(seconds) {
  const whole = Math.floor(seconds / 60);
  if (!whole) return "under 1 min";
  return whole < 60 ? `${whole} min` : `${Math.floor(whole / 60)} h ${whole % 60} min`;
}

function saved() {
  if (state.saving) return "Saving now";
  if (state.waiting) return `${count(state.waiting, "recording")} to go`;
  return state.recording ? "All but this recording" : "Everything";
}

function show() {
  const [light, headline, explanation] = situation();
  $("light").className = `light ${light}`;
  update($("headline"), headline);
  update($("explanation"), explanation);
  update($("advice"), state.advice.map((text) => notice(text, "warn")));
  update($("record"), state.recording ? "Stop recording" : "Start recording");
  $("record").classList.toggle("primary", !state.recording);
  $("record").hidden = $("unit").hidden = !state.connected;
  $("marks").hidden = !state.recording;
  $("simulated").hidden = !state.simulated;
  $("try").hidden = state.chosen;
  if (!state.recording) fill($("mark-note"));
  update($("facts"), terms([
    ["Connected", "Yes"],
    ["Battery", state.battery == null ? "Not known" : `${state.battery}%${state.battery_low ? ", low" : ""}`],
    ["Recording", state.recording ? `Yes, ${minutes(state.recorded_s)}` : "No"],
    ["Saved", saved()],
  ]));
}

const refresh = poll(
  async () => {
    const before = state;
    state = await get("/api/wearer");
    show();
    if (["connected", "recording", "waiting", "saving"].some((key) => before[key] !== state[key])) refreshToday();
  },
  1000,
  () => {
    state = { chosen: true, lost: true, advice: [] };
    show();
    update($("explanation"), "A recording goes on without this page.");
  },
);

const refreshToday = poll(async () => {
  const { walking, until, simulated, pending } = await get("/api/wearer/today");
  $("today").hidden = !walking;
  update($("today"), walking && terms([
    ["Steps", number(walking.steps)],
    ["Time walking", walking.steps ? minutes(walking.walking_s) : "none yet"],
    walking.longest_bout_s >= 60 && ["Longest walk", minutes(walking.longest_bout_s)],
  ]));
  const counted = `${simulated ? "Simulated. " : ""}Counted up to ${until ?? "now"}.`;
  const more = state.recording ? "The rest is added as recordings are saved." : "";
  if (pending) update($("today-note"), "Counting…");
  else update($("today-note"), walking ? `${counted} ${more}` : "Your steps appear here once a recording is saved.");
  if (pending) refreshToday();
}, 30000);

onAction($("record"), $("record-note"), async () => {
  await post(`/api/wearer/${state.recording ? "stop" : "start"}`);
  await refresh();
}, DOUBLE_PRESS_MS);

onAction($("try"), $("record-note"), async () => {
  await post("/api/wearer/simulate");
  await refresh();
  $("main").focus();
});

for (const button of document.querySelectorAll("[data-moment]")) {
  onAction(button, $("mark-note"), async () => {
    await post("/api/wearer/mark", { moment: button.dataset.moment });
    const time = new Date().toLocaleTimeString("en-GB", { timeStyle: "short" });
    fill($("mark-note"), notice("Marked: ", "good", el("strong", {}, button.textContent), ` at ${time}.`));
  }, DOUBLE_PRESS_MS);
}
