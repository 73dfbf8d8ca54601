// The chosen model: looking at it, testing it and flashing it.

import { get, poll, post, upload } from "./api.js";
import { showProbabilities } from "./bars.js";
import { $, DOUBLE_PRESS_MS, busy, el, fill, notice, onAction, option, showProgress, update } from "./dom.js";
import { evaluationOf, fitOf } from "./evaluation.js";
import { count, duration, sessionName } from "./format.js";

let [models, training, unit, isTesting, isFlashing] = [[], null, null, false, false];

const path = (rest = "") => `/api/models/${encodeURIComponent($("model").value)}${rest}`;

/** `run` is a finished training, whose model is then shown. */
export async function listModels(run, id = run?.model) {
  training = run ?? training;
  ({ models } = await get("/api/models"));
  fill($("model"), models.map((one) => option(one.id, one.shipped ? `${one.name} (shipped)` : `${one.name} (${one.id.slice(0, 4)})`)));
  if (models.some((one) => one.id === id)) $("model").value = id;
  await showModel();
}

export async function listWalks(id = $("stored").elements.session.value) {
  const [{ sessions }, { session }] = [await get("/api/sessions"), $("stored").elements];
  const walks = sessions.toReversed().map((one) => option(one.id, [sessionName(one), one.labels[0]].filter(Boolean).join(" · ")));
  fill(session, walks.length ? walks : option("", "None is stored yet"));
  if (id) session.value = id;
  return sessions;
}

async function showModel() {
  const model = models.find((one) => one.id === $("model").value);
  for (const id of ["evaluation", "boards", "flash-note"]) fill($(id));
  if (!isTesting) fill($("verdict"));
  Object.assign($("download"), { href: path("/file"), download: `${model.name}.tflite` });
  $("delete").hidden = model.shipped;
  fill($("model-note"), busy("Opening the model"));
  try {
    const about = await get(path());
    if (model.id !== $("model").value) return;
    $("simulated").hidden = !about.card.simulated;
    fill($("boards"), fitOf(about.boards));
    fill($("evaluation"), evaluationOf(about, training?.model === model.id ? training : null));
    fill($("model-note"));
  } catch (error) {
    fill($("model-note"), notice(error.message, "bad"));
  }
}

async function classify(session) {
  fill($("verdict"), busy("Classifying"));
  const found = await get(path("/verdict"), { session });
  fill($("verdict"), el(
    "div",
    { className: "spaced" },
    el("p", { className: "verdict" }, found.label === "unsure" ? "Unsure" : `Resembles ${found.label}`),
    showProbabilities(el("div"), found.probabilities),
    el("p", { className: "quiet" }, `${count(found.windows, "window")}. ${found.explanation}`),
    found.warnings.map((text) => notice(text, "warn")),
  ));
}

const refreshUnit = poll(async () => {
  const state = await get("/api/unit");
  const { person } = $("fresh").elements;
  if (!unit && state.unit) person.value ||= state.simulated?.person ?? "";
  unit = state.unit;
  const which = state.simulated ? "The simulated unit" : `The unit (${unit?.board})`;
  const absent = ["To flash it or record a new walk, connect a unit on ", el("a", { href: "/acquire" }, "Acquire"), "."];
  update($("unit"), unit ? `${which} runs ${unit.model ?? "no model"}.` : absent);
  $("flash").disabled = $("walk").disabled = person.disabled = !unit;
  if (isFlashing && state.work) showProgress($("flash-note"), state.work.text, state.work.share);
  if (isTesting && unit?.recording) showProgress($("verdict"), `Walk now. ${duration(unit.recorded_s)} recorded.`);
}, 1000);

$("model").addEventListener("change", showModel);
$("add").addEventListener("click", () => $("model-file").click());
$("model-file").addEventListener("change", async ({ target }) => {
  const [file] = target.files;
  try {
    await listModels(null, (await upload("/api/models/add", null, file)).model);
  } catch (error) {
    fill($("model-note"), notice(`${file.name}: ${error.message}`, "bad"));
  }
  target.value = "";
});

onAction($("delete"), $("model-note"), async () => {
  if (!confirm(`Delete the model ${$("model").selectedOptions[0].text} for good?`)) return;
  await post(path("/delete"));
  await listModels();
});

onAction($("stored"), $("verdict"), ({ session }) => classify(session.value));

onAction($("fresh"), $("verdict"), async ({ person }) => {
  if (!isTesting) {
    await post("/api/unit/start", { person: person.value });
    isTesting = true;
    return fill($("walk"), "Stop and classify");
  }
  isTesting = false;
  fill($("walk"), "Start");
  fill($("verdict"), busy("Saving the walk"));
  const { session } = await post("/api/unit/stop");
  await listWalks(session);
  await classify(session);
}, DOUBLE_PRESS_MS);

onAction($("flash"), $("flash-note"), async () => {
  isFlashing = true;
  fill($("flash-note"), busy("Installing the model"));
  const { model, outcome } = await post(path("/flash")).finally(() => (isFlashing = false));
  const done = outcome === "installed" ? `${model} is installed, and passed its known-answer test on the unit.` : `The unit has ${model} already.`;
  await refreshUnit();
  fill($("flash-note"), notice(done, "good"));
});
