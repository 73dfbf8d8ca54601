import { address, get, poll, post } from "./api.js";
import { $, el, fill, notice, onAction, option, update } from "./dom.js";
import { count, day, distinct, duration, when } from "./format.js";
import { onImport } from "./importing.js";
import { openTimeline, reload } from "./labelling.js";
import { showMeasures } from "./trends.js";

const NOBODY = "No name";

let sessions = null;
let chosen = null; // a session's id, and whether the "session" or its whole "day" is shown

const find = (id) => sessions.find((one) => one.id === id);
const sessionsOf = (person) => sessions.filter((one) => (one.person ?? "") === person);
const total = (some) => duration(some.reduce((sum, one) => sum + one.duration_s, 0));

/** As the server groups them: one person's, or else one unit's, on one date. */
const dayKey = (one) => JSON.stringify(one.start && (one.person ?? one.unit) ? [one.person ?? one.unit, one.start.slice(0, 10)] : one.id);
const dayOf = (session) => sessions.filter((one) => dayKey(one) === dayKey(session));

function entry(session, span, className, title, length) {
  const isCurrent = chosen.span === span && (span === "day" ? dayKey(find(chosen.session)) === dayKey(session) : chosen.session === session.id);
  const about = { className, "data-hash": `${span}/${encodeURIComponent(session.id)}`, ...(isCurrent && { "aria-current": "true" }) };
  return el("button", about, el("span", {}, title), el("span", {}, length));
}

function showList() {
  const [person, focused] = [find(chosen.session).person ?? "", document.activeElement.dataset.hash];
  const people = distinct(sessions.map((one) => one.person));
  update($("people"), people.map((name) => option(name)));
  update($("labels"), distinct(sessions.flatMap((one) => one.labels)).map((text) => option(text)));
  update($("person"), people.map((name) => option(name)), sessionsOf("").length > 0 && option("", NOBODY));
  $("person").value = person;
  const days = [...Map.groupBy(sessionsOf(person), dayKey).values()].reverse();
  update($("sessions"), days.map((some) => {
    const [first] = some;
    if (some.length === 1) return entry(first, "session", "day", when(first), total(some));
    const isOpen = some.some((one) => one.id === chosen.session);
    const title = (one) => [one.start.slice(11, 16), one.labels[0]].filter(Boolean).join(" · ");
    const parts = isOpen && some.map((one) => entry(one, "session", "part", title(one), total([one])));
    return [entry(first, "day", "day", day(first.start), total(some)), parts];
  }));
  [...$("sessions").children].find((button) => focused && button.dataset.hash === focused)?.focus();
}

function showChosen() {
  const session = find(chosen.session);
  const shown = chosen.span === "day" ? dayOf(session) : [session];
  const source = session.unit ? `session ${session.id}` : "imported";
  fill($("title"), session.person ?? NOBODY);
  fill($("subtitle"), (chosen.span === "day" ? [day(session.start), total(shown), count(shown.length, "session")] : [when(session), total(shown), source]).join(" · "));
  $("simulated").hidden = !shown.some((one) => one.simulated);
  $("manage").hidden = chosen.span === "day";
  $("rename").elements.person.value = session.person ?? "";
  fill($("manage-note"));
  linkReports();
  const drawn = openTimeline(chosen, refresh);
  // An imported file's steps come from its measures.
  showMeasures(chosen, () => shown.some((one) => !one.unit) && drawn.then(() => reload()));
}

function linkReports() {
  const query = { ...chosen, model: $("model").value };
  $("report").href = address("/report", query);
  $("full-report").href = address("/report", { ...query, span: "person" });
}

function latest(some) {
  const session = some.at(-1);
  return { session: session.id, span: dayOf(session).length > 1 ? "day" : "session" };
}

/** The address says what is chosen, so that the browser's Back works. */
function follow(again = false) {
  [$("empty").hidden, $("browser").hidden, $("chosen").hidden] = [sessions.length > 0, !sessions.length, !sessions.length];
  if (!sessions.length) return (chosen = null);
  const [span, id] = location.hash.slice(1).split("/");
  const named = sessions.find((one) => encodeURIComponent(one.id) === id);
  const before = JSON.stringify(chosen);
  if (named) chosen = { session: named.id, span: span === "day" && named.start ? "day" : "session" };
  else chosen = latest(sessions);
  history.replaceState(null, "", `#${chosen.span}/${encodeURIComponent(chosen.session)}`);
  showList();
  if (again || JSON.stringify(chosen) !== before) showChosen();
}

function choose({ span, session }) {
  location.hash = `${span}/${encodeURIComponent(session)}`;
}

const refresh = poll(async () => {
  try {
    ({ sessions } = await get("/api/sessions"));
  } catch (error) {
    return update($("page-note"), !error.offline && notice(error.message, "bad"));
  }
  fill($("page-note"));
  follow();
}, 5000);

addEventListener("hashchange", () => sessions && follow());
$("person").addEventListener("change", () => choose(latest(sessionsOf($("person").value))));
$("model").addEventListener("change", linkReports);
$("sessions").addEventListener("click", ({ target }) => {
  location.hash = target.closest("button")?.dataset.hash ?? location.hash;
});

onImport(async (session) => {
  await refresh();
  choose({ span: "session", session });
});

onAction($("rename"), $("manage-note"), async ({ person }) => {
  await post("/api/sessions/person", { session: chosen.session, person: person.value });
  await refresh();
  follow(true);
});

onAction($("delete"), $("manage-note"), async () => {
  if (!confirm(`Delete ${when(find(chosen.session))} and its labels for good?`)) return;
  await post("/api/sessions/delete", { session: chosen.session });
  await refresh();
});

fill($("model"), option("", "The unit’s own"));
const { models } = await get("/api/models");
$("model").append(...models.map((model) => option(model.id, model.name)));
