// Okabe and Ito's colours, which stay apart for colour-blind readers.
export const LEFT = "#0072b2";
export const RIGHT = "#d55e00";
export const INK = "#18252e";
export const QUIET = "#53626d";
export const LINE = "#e6ebef";
export const ACCENT = "#0b6380";

const CLASSES = ["#009e73", "#56b4e9", "#e69f00", "#cc79a7", "#0072b2", "#d55e00", "#b8ac00", "#7f7f7f"];
const TRACES = { left: LEFT, right: RIGHT, x: "#3d4b55", y: "#009e73", z: "#cc79a7" };

export const classColour = (number) => CLASSES[number % CLASSES.length];
export const traceColour = (name) => TRACES[name] ?? ACCENT;
