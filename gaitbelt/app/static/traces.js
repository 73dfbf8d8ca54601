// Signals and probabilities that scroll from right to left.

import { stroke, surface, write } from "./canvas.js";
import { INK, LINE, classColour, traceColour } from "./colours.js";
import { unit } from "./format.js";

const SECONDS = 8;
const HISTORY_S = 30;
const LANE_PX = 104;
const GUTTER_PX = 42;

/** The round number at or beyond a value, away from zero. */
function rounded(value) {
  if (!value) return 0;
  const step = 10 ** Math.floor(Math.log10(Math.abs(value))) / 5;
  return Number((Math.sign(value) * Math.ceil(Math.abs(value) / step) * step).toPrecision(2));
}

export class Traces {
  constructor(canvas, playback) {
    Object.assign(this, { canvas, playback });
    const traces = playback.layout.traces.map((trace, number) => ({ ...trace, number }));
    const names = [...new Set(traces.map((trace) => trace.lane))];
    this.lanes = names.map((name) => traces.filter((trace) => trace.lane === name));
    canvas.style.height = `${this.lanes.length * LANE_PX + 12}px`;
  }

  /** Over all that is kept, so that the scale seldom moves. */
  range(lane) {
    const extremes = this.playback.pieces.flatMap((piece) => {
      piece.extremes ??= piece.traces.map((values) => [Math.min(0, ...values), Math.max(0, ...values)]);
      return lane.flatMap((trace) => piece.extremes[trace.number]);
    });
    const [low, high] = [rounded(Math.min(...extremes)), rounded(Math.max(...extremes))];
    return [low, high > low ? high : low + 1];
  }

  draw() {
    const { pen, width, height } = surface(this.canvas);
    const x = (age) => width - (age / SECONDS) * (width - GUTTER_PX);
    this.lanes.forEach((lane, row) => {
      const [top, bottom, [low, high]] = [row * LANE_PX + 24, (row + 1) * LANE_PX - 12, this.range(lane)];
      const y = (value) => bottom - ((value - low) / (high - low)) * (bottom - top);
      for (const value of [low, high]) {
        stroke(pen, [[GUTTER_PX, y(value)], [width, y(value)]], LINE);
        write(pen, String(value), GUTTER_PX - 6, y(value), { align: "right", size: 11 });
      }
      const title = `${lane[0].lane}, ${unit(lane[0].unit)}`;
      let across = write(pen, title, 0, top - 16, { colour: INK, weight: 600, size: 13 }) + 16;
      for (const trace of lane) {
        const colour = traceColour(trace.name);
        stroke(pen, [[across, top - 16], [across + 10, top - 16]], colour, 3);
        across += write(pen, trace.name, across + 15, top - 16) + 26;
        const points = this.playback.trace(trace.number, SECONDS);
        stroke(pen, points.map((point) => point && [x(point[0]), y(point[1])]), colour, row ? 1.25 : 1.75);
      }
    });
    write(pen, `${SECONDS} s ago`, GUTTER_PX, height - 8, { size: 11 });
    write(pen, "now", width, height - 8, { align: "right", size: 11 });
  }
}

/** Each decision as a stack of its probabilities. */
export function drawHistory(canvas, playback) {
  const { pen, width, height } = surface(canvas);
  const [decided, tall] = [playback.decided(), height - 20];
  const x = (time) => width * (1 - (playback.now - time) / HISTORY_S);
  pen.fillStyle = "#f2f5f7";
  pen.fillRect(0, 0, width, tall);
  decided.forEach(({ time_s: time, probabilities }, at) => {
    const until = Math.min(decided[at + 1]?.time_s ?? playback.now, time + 3);
    let top = 0;
    probabilities.forEach(([, probability], number) => {
      pen.fillStyle = classColour(number);
      pen.fillRect(x(time), top, Math.max(x(until) - x(time) - 1, 0), probability * tall);
      top += probability * tall;
    });
  });
  write(pen, `${HISTORY_S} s ago`, 0, height - 8, { size: 11 });
  write(pen, "now", width, height - 8, { align: "right", size: 11 });
}
