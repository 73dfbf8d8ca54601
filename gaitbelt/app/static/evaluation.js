// What is known of a model: how it did on unseen people, and what it needs of a board.

import { bar } from "./bars.js";
import { el, notice } from "./dom.js";
import { bytes, number, percent } from "./format.js";

const FIGURES = { balanced_accuracy: "Balanced accuracy", accuracy: "Accuracy", sensitivity: "Sensitivity", specificity: "Specificity", auc: "AUC" };

function table(caption, head, rows, className = "") {
  const body = rows.map(([title, ...cells]) => el("tr", {}, el("th", { scope: "row" }, title), cells));
  const top = el("thead", {}, el("tr", {}, head.map((title) => el("th", { scope: "col" }, title))));
  const frame = { className: "scrolls", tabIndex: 0, role: "group", "aria-label": caption };
  return el("div", frame, el("table", { className }, el("caption", {}, caption), top, el("tbody", {}, body)));
}

function confusion({ classes, repeats, int8 }) {
  const rows = int8.person.confusion.map((counts, truth) => {
    const all = counts.reduce((sum, one) => sum + one, 0) || 1;
    const cell = (amount) => {
      const isDark = amount / all > 0.5;
      const depth = isDark ? 0.55 + (0.45 * amount) / all : 0.04 + (0.8 * amount) / all;
      return el("td", { style: { background: `rgb(11 99 128 / ${depth})`, color: isDark ? "#fff" : "" } }, amount);
    };
    return [classes[truth], ...counts.map(cell)];
  });
  const caption = `Confusion by person, int8${repeats > 1 ? `, over ${repeats} repeats` : ""}`;
  return table(caption, ["true ↓  found →", ...classes], rows, "confusion");
}

function floatAgainstInt8(evaluation) {
  const precisions = ["float", "int8"].filter((name) => evaluation[name]);
  const cell = (name, { value, low, high }) => {
    const shown = (one) => (name === "auc" ? number(one, 3) : percent(one, 1));
    return el("td", {}, shown(value), high != null && el("small", {}, `${shown(low)} to ${shown(high)}`));
  };
  const rows = Object.entries(FIGURES)
    .filter(([name]) => evaluation.int8.person[name]?.value != null)
    .map(([name, title]) => [title, ...precisions.map((precision) => cell(name, evaluation[precision].person[name]))]);
  return table("Float against int8, with 95% intervals", ["By person", ...precisions], rows);
}

function eachPerson(people) {
  const rows = people.map(({ person, label, most_likely: found, probabilities }) => [
    person,
    el("td", {}, label),
    el("td", {}, found, " ", found !== label && el("span", { className: "tag bad" }, "wrong")),
    el("td", {}, percent(probabilities[found])),
  ]);
  const content = table("Verdicts of models that never saw that person", ["Person", "True", "Found", "Probability"], rows);
  return el("details", {}, el("summary", {}, "Each person"), content);
}

/** `training` is the run that made this model, if the app still knows it. */
export function evaluationOf({ card, method, classes }, training) {
  const limits = [card.limits ?? [], card.sensors && `Sensors: ${card.sensors}`, card.credit].flat().filter(Boolean);
  const judged = card.evaluation?.int8
    ? [el("p", { className: "quiet" }, `${method}.`), el("div", { className: "halves" }, confusion(card.evaluation), floatAgainstInt8(card.evaluation))]
    : [el("p", {}, `It tells apart ${classes.join(", ")}.`), notice(`No accuracy is stated. ${card.no_accuracy ?? "The model’s card has none."}`, "warn")];
  return el(
    "div",
    { className: "spaced" },
    judged,
    training?.warnings.map((text) => notice(text, "warn")),
    training && el("p", { className: "quiet" }, `int8 and float pick the same class in ${percent(training.agreement, 1)} of training windows.`),
    training?.by_person.length > 0 && eachPerson(training.by_person),
    limits.length > 0 && el("details", {}, el("summary", {}, "Limits and credit"), el("ul", {}, limits.map((text) => el("li", {}, String(text))))),
  );
}

export function fitOf(boards) {
  return boards.map(({ board, has, needs }) => {
    const fits = !needs.problem && needs.ram_bytes <= has.ram_bytes && needs.flash_bytes <= has.flash_bytes;
    const use = (title, key) =>
      bar(title, `${bytes(needs[key])} of ${bytes(has[key])}`, needs[key] / has[key], needs[key] > has[key] ? "#a5281c" : "");
    const verdict = el("span", { className: `tag ${fits ? "good" : "bad"}` }, fits ? "Fits" : "Does not fit");
    const detail = needs.problem
      ? el("p", { className: "quiet" }, needs.problem)
      : el("div", { className: "pair" }, use("RAM", "ram_bytes"), use("Flash", "flash_bytes"));
    return el("div", { className: "board" }, el("div", { className: "heading" }, board, verdict), detail);
  });
}
