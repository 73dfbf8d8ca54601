// Builds the page from elements and text nodes alone, so that nothing typed can become markup.

export const DOUBLE_PRESS_MS = 1200;

export const $ = (id) => document.getElementById(id);

export function el(tag, { style, ...properties } = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes("-") || name === "role") node.setAttribute(name, value);
    else node[name] = value;
  }
  Object.assign(node.style, style);
  node.append(...present(children));
  return node;
}

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

export function fill(node, ...children) {
  node.replaceChildren(...present(children));
}

/** Leaves a node alone if it would look the same, or a screen reader would say it again. */
export function update(node, ...children) {
  const wanted = node.cloneNode();
  fill(wanted, children);
  if (!wanted.isEqualNode(node)) node.replaceChildren(...wanted.childNodes);
}

/** `kind` is "good", "warn", "bad" or nothing. Commands between backticks are set as code. */
export function notice(text, kind = "", ...more) {
  const parts = text.split("`").map((part, at) => (at % 2 ? el("code", {}, part) : part));
  return el("p", { className: `notice ${kind}` }, text.split("`").length % 2 ? parts : text, more);
}

export const busy = (text) => notice(text, "", el("progress", { "aria-label": text }));

/** A bar that moves while its words stay, so that they are announced once. */
export function showProgress(node, text, share) {
  if (node.textContent !== text || !node.querySelector("progress")) fill(node, busy(text));
  const bar = node.querySelector("progress");
  if (share == null) bar.removeAttribute("value");
  else bar.value = share;
}

/**
 * Runs `work` on a button's click or a form's submission, once at a time, and shows its error.
 * A button that then means the opposite needs `leastMs`, or a double press would undo itself.
 */
export function onAction(source, notes, work, leastMs = 0) {
  const isForm = source instanceof HTMLFormElement;
  const button = isForm ? source.querySelector("button") : source;
  source.addEventListener(isForm ? "submit" : "click", async (event) => {
    event.preventDefault();
    if (button.hasAttribute("aria-disabled")) return;
    button.setAttribute("aria-disabled", "true"); // `disabled` would drop the keyboard's focus
    const rested = new Promise((resolve) => setTimeout(resolve, leastMs));
    fill(notes);
    try {
      await work(source.elements);
    } catch (error) {
      fill(notes, notice(error.message, "bad"));
    } finally {
      await rested;
      button.removeAttribute("aria-disabled");
    }
  });
  return source;
}

export const option = (value, text = value) => el("option", { value }, text);

export const terms = (pairs) =>
  pairs.filter(Boolean).map(([term, ...value]) => el("div", {}, el("dt", {}, term), el("dd", {}, value)));
