import { classColour } from "./colours.js";
import { el, fill } from "./dom.js";
import { percent } from "./format.js";

export function bar(title, value, share, colour) {
  const style = { width: percent(Math.min(share, 1), 1), background: colour };
  return el(
    "div",
    { className: "bar" },
    el("span", {}, title),
    el("span", {}, value),
    el("div", { className: "track" }, el("div", { style })),
  );
}

/** `pairs` are classes and probabilities. Bars that are there already glide to their new lengths. */
export function showProbabilities(node, pairs) {
  if (node.children.length !== pairs.length) {
    fill(node, pairs.map((_, at) => bar("", "", 0, classColour(at))));
  }
  const most = Math.max(...pairs.map(([, probability]) => probability));
  pairs.forEach(([name, probability], at) => {
    const [title, value, track] = node.children[at].children;
    [title.textContent, value.textContent] = [name, percent(probability)];
    track.firstChild.style.width = percent(probability, 1);
    node.children[at].classList.toggle("best", probability === most);
  });
  return node;
}
