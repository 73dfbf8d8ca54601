import { get, poll, post } from "./api.js";
import { $, DOUBLE_PRESS_MS, busy, el, fill, notice, onAction, option, showProgress, terms, update } from "./dom.js";
import { clock, count, distinct, number, sessionName } from "./format.js";
import { isShowing, setUnit } from "./live.js";

let state = null;

function linkTag({ unit, address, simulated, trouble, work }) {
  if (unit || work?.kind === "calibrating") return simulated ? ["warn", "Simulated"] : ["good", "Connected"];
  if (address && trouble) return ["bad", "Reconnecting"];
  return ["", address || work ? "Connecting" : "Not connected"];
}

function idleWords({ unit, address, work }) {
  if (work?.kind === "calibrating") return [work.text, "The unit notices a steady stand by itself."];
  if (unit?.recording) return ["Recording", "The first samples are on their way."];
  if (unit) return ["Ready to record", "Pressure, signals and the unit’s classification appear here while it records."];
  if (address || work) return ["Waiting for the unit", "The app keeps trying by itself."];
  return ["No unit is connected", "Look for one, or start a simulated unit: the real firmware, playing a simulated walk."];
}

function showUnit() {
  const { unit, simulated, trouble, work } = state;
  const [kind, words] = linkTag(state);
  $("link").className = `tag ${kind}`;
  update($("link"), words);
  update($("facts"), terms([
    simulated ? ["Plays", simulated.title] : state.address && ["Address", state.address],
    unit && !simulated && ["Unit", `${unit.id}, ${unit.board}`],
    unit && ["Battery", unit.battery == null ? "not known" : `${unit.battery}%`],
    unit && ["Model", unit.model ?? "none"],
    unit && ["To sync", unit.waiting ? count(unit.waiting, "session") : "nothing"],
  ]));
  update($("trouble"), trouble && notice(trouble, "warn"));
  update($("advice"), unit?.advice.map((text) => notice(text, "warn")));
  if (work?.kind === "calibrating") showProgress($("calibrate-note"), work.text);
  $("idle").classList.toggle("instruction", work?.kind === "calibrating");
  if (work && work.kind !== "calibrating") showProgress($("work"), work.text, work.share);
  else fill($("work"));
  $("disconnect").hidden = !state.address;
  $("idle").hidden = isShowing();
  idleWords(state).forEach((text, at) => update($(["idle-title", "idle-text"][at]), text));
}

function showRecorder() {
  const isCalibrating = state.work?.kind === "calibrating";
  const [unit, { person, label }] = [isCalibrating ? null : state.unit, $("record").elements];
  $("recorder").hidden = !unit;
  $("calibrator").hidden = !(isCalibrating || (unit?.can_calibrate && !unit.recording));
  if (!unit) return;
  $("elapsed").hidden = $("mark").hidden = !unit.recording;
  update($("elapsed"), `● ${clock(unit.recorded_s).replace(/^00:/, "")}`);
  update($("record-button"), unit.recording ? "Stop and save" : "Start recording");
  person.disabled = label.disabled = unit.recording;
  if (unit.recording) [person.value, label.value] = [unit.person ?? "", unit.labels.join(", ")];
}

const refresh = poll(async () => {
  const before = state;
  state = await get("/api/unit");
  if (!before) $("chooser").open = !state.address;
  if (before?.simulated?.person !== state.simulated?.person) {
    $("record").elements.person.value = state.simulated?.person ?? "";
    $("calibrate").elements.weight.value = state.simulated?.kg?.toFixed(1) ?? "";
  }
  setUnit(state.unit);
  showUnit();
  showRecorder();
}, 700);

const refreshSuggestions = poll(async () => {
  const { sessions } = await get("/api/sessions");
  update($("people"), distinct(sessions.map((one) => one.person)).map((name) => option(name)));
  update($("labels"), distinct(sessions.flatMap((one) => one.labels)).map((text) => option(text)));
  update($("replays"), sessions.reverse().map((one) => option(`session:${one.id}`, sessionName(one))));
  $("replays").hidden = !sessions.length;
}, 60000);

async function choose(path, fields) {
  await post(path, fields);
  for (const id of ["found", "scan-note", "record-note", "calibrate-note"]) fill($(id));
  await refresh();
  $("chooser").open = !state.address;
  refreshSuggestions();
}

function offer({ address, name, paired }) {
  const passkey = el("input", { inputMode: "numeric", pattern: "[0-9]{6}", title: "six digits" });
  const ask = !paired && el("label", {}, `Hold the button of ${name} for 3 s, then type its passkey`, passkey);
  const form = el("form", { className: "inline" }, ask, el("button", { title: address }, paired ? `Connect to ${name}` : "Pair"));
  return onAction(form, $("scan-note"), () => choose("/api/unit/connect", { address, passkey: passkey.value }));
}

onAction($("scan"), $("scan-note"), async () => {
  fill($("scan-note"), busy("Looking on the serial ports and over Bluetooth"));
  const { units } = await post("/api/unit/scan");
  fill($("found"), units.map(offer));
  fill($("scan-note"), !units.length && notice("No unit was found. Check that it is on, and plugged in or nearby.", "warn"));
});

onAction($("disconnect"), $("scan-note"), () => choose("/api/unit/disconnect"));

$("simulate").addEventListener("change", () => {
  const { plays, sensors, person } = $("simulate").elements;
  sensors.disabled = person.disabled = plays.value.startsWith("session:");
});

onAction($("simulate"), $("simulate-note"), ({ plays, sensors, person }) => {
  const [, kind, name] = plays.value.match(/^(\w+):(.*)$/);
  return choose("/api/unit/simulate", { [kind]: name, sensors: sensors.value, person: person.value });
});

onAction($("record"), $("record-note"), async ({ person, label }) => {
  if (state.unit.recording) {
    const { session } = await post("/api/unit/stop");
    const link = session && el("a", { href: `/review#session/${encodeURIComponent(session)}` }, "Review it");
    fill($("record-note"), notice("Saved. ", "good", link));
    refreshSuggestions();
  } else {
    await post("/api/unit/start", { person: person.value, label: label.value });
  }
  await refresh();
}, DOUBLE_PRESS_MS);

onAction($("mark"), $("record-note"), async ({ note }) => {
  await post("/api/unit/mark", { note: note.value });
  fill($("record-note"), notice("Marked: ", "good", note.value));
  note.value = "";
});

onAction($("calibrate"), $("calibrate-note"), async ({ weight }) => {
  const found = await post("/api/unit/calibrate", { weight: weight.value }).finally(refresh);
  const gains = Object.entries(found).map(([side, insole]) => `${side} × ${number(insole.gain, 2)}`);
  fill($("calibrate-note"), notice(`Both feet down. The insoles are calibrated: ${gains.join(", ")}.`, "good"));
});
