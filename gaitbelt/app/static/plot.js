// What the Plotly charts share.

import { INK, LINE, QUIET } from "./colours.js";

/** Plotly reads tags and entities in its texts, so all that someone typed goes through this. */
export const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export const AXIS = { gridcolor: LINE, zeroline: false, automargin: false, ticklabelstandoff: 3, tickfont: { size: 11 } };

export function plot(node, traces, layout) {
  const font = { family: "Inter, system-ui, sans-serif", size: 12, color: QUIET };
  const hoverlabel = { bgcolor: "#fff", bordercolor: QUIET, font: { ...font, color: INK } };
  const config = { displayModeBar: false, responsive: true, doubleClick: false, showTips: false, showAxisRangeEntryBoxes: false };
  return Plotly.react(node, traces, { font, hoverlabel, showlegend: false, ...layout }, config);
}
