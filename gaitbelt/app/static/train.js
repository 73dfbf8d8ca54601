import { get, poll, post } from "./api.js";
import { $, DOUBLE_PRESS_MS, el, fill, notice, onAction, option, showProgress, update } from "./dom.js";
import { count, distinct, sessionName } from "./format.js";
import { listModels, listWalks } from "./models.js";

const OWN_DATA_RECIPE = "general";
const form = $("train").elements;

let [recipes, sessions, stage, shownModel] = [[], [], "idle", null];
const leftOut = new Set();

const ticked = (id) => [...$(id).querySelectorAll("input:checked")].map((box) => box.value);
const recipe = () => recipes.find((one) => one.name === form.recipe.value);
const choice = (value, text, detail, checked) =>
  el("label", { className: "check" }, el("input", { type: "checkbox", value, checked }), el("span", {}, text), el("span", { className: "quiet" }, detail));

function showRecipe() {
  const { name, summary, data, parameters } = recipe();
  fill($("recipe-summary"), `${summary[0].toUpperCase()}${summary.slice(1)}.`);
  fill(form.data, data && option("recipe", `The recipe’s data: ${data}`), option("own", "Your labelled sessions"));
  form.title.placeholder = name;
  fill($("parameters"), Object.entries(parameters).map(([key, value]) => {
    const isSwitch = typeof value === "boolean";
    const input = el("input", { "data-parameter": key, ...(isSwitch ? { type: "checkbox", checked: value } : { value }) });
    const title = key.replaceAll("_", " ").replace(/ s$/, ", s");
    return isSwitch ? el("label", { className: "check" }, input, title) : el("label", {}, title, input);
  }));
  showData();
}

function showData() {
  const isOwn = form.data.value === "own";
  $("own").hidden = !isOwn || !sessions.length;
  $("no-sessions").hidden = !isOwn || sessions.length > 0;
}

function showClasses() {
  const ids = new Set(ticked("sessions"));
  const chosen = sessions.filter((one) => ids.has(one.id));
  Object.assign($("all-sessions"), { checked: ids.size === sessions.length, indeterminate: ids.size % sessions.length > 0 });
  fill($("classes"), distinct(chosen.flatMap((one) => one.labels)).map((text) => {
    const people = distinct(chosen.filter((one) => one.labels.includes(text)).map((one) => one.person));
    return choice(text, text, count(people.length, "person", "people"), !leftOut.has(text));
  }));
}

async function showTraining(state) {
  const wasRunning = stage === "running";
  stage = state.stage;
  update($("go"), stage === "running" ? "Cancel" : "Train");
  $("go").className = `wide ${stage === "running" ? "danger" : "primary"}`;
  if (stage === "running") return showProgress($("training"), state.task, state.share);
  const words = { done: ["The model is trained.", "good"], cancelled: ["Training was cancelled. Nothing was kept."], failed: [state.error, "bad"] }[stage];
  if (wasRunning || stage === "failed") update($("training"), words && notice(...words));
  if (stage === "done" && (wasRunning || state.model !== shownModel)) {
    shownModel = state.model;
    await listModels(state);
  }
}

onAction($("train"), $("train-note"), async () => {
  if (stage === "running") return showTraining(await post("/api/training/cancel"));
  fill($("training"));
  const inputs = [...$("parameters").querySelectorAll("input")];
  await showTraining(await post("/api/training/start", {
    recipe: form.recipe.value,
    name: form.title.value,
    folds: form.folds.value,
    parameters: Object.fromEntries(inputs.map((input) => [input.dataset.parameter, input.type === "checkbox" ? input.checked : input.value])),
    ...(form.data.value === "own" && { sessions: ticked("sessions"), classes: ticked("classes") }),
  }));
}, DOUBLE_PRESS_MS);

form.recipe.addEventListener("change", showRecipe);
form.data.addEventListener("change", showData);
$("sessions").addEventListener("change", showClasses);
$("classes").addEventListener("change", ({ target }) => leftOut[target.checked ? "delete" : "add"](target.value));
$("all-sessions").addEventListener("change", ({ target }) => {
  for (const box of $("sessions").querySelectorAll("input")) box.checked = target.checked;
  showClasses();
});

try {
  const [stored, offer] = await Promise.all([listWalks(), get("/api/recipes")]);
  [sessions, recipes] = [stored.filter((one) => one.person && one.labels.length), offer.recipes];
  fill($("missing"), offer.missing && notice(offer.missing, "warn"));
  $("train").hidden = Boolean(offer.missing);
  fill(form.recipe, recipes.map((one) => option(one.name)));
  form.recipe.value = OWN_DATA_RECIPE;
  // Simulated walks stay out of a clinic's training set unless someone ticks them.
  const hasReal = sessions.some((one) => !one.simulated);
  const detail = (one) => [one.simulated && hasReal && "simulated", ...one.labels].filter(Boolean).join(", ");
  fill($("sessions"), sessions.map((one) => choice(one.id, sessionName(one), detail(one), !(hasReal && one.simulated))));
  showClasses();
  showRecipe();
  await listModels();
  poll(async () => showTraining(await get("/api/training")), 700);
} catch (error) {
  fill($("page-note"), !error.offline && notice(error.message, "bad"));
}
