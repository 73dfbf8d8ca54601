// The timeline counts seconds from its start. People read the clock, where the start is known.

import { clock } from "./format.js";

const DAY_S = 86400;
const STEPS_S = [0.01, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 21600];

export class TimeAxis {
  constructor(clockAtStart) {
    this.zero = clockAtStart ?? 0;
    this.isClock = clockAtStart !== null;
  }

  text(time, decimals = 0) {
    return clock(this.isClock ? (this.zero + time) % DAY_S : time, decimals);
  }

  span({ from_s: from, to_s: to }) {
    return from === to ? this.text(from) : `${this.text(from)} to ${this.text(to)}`;
  }

  /** Reads hours:minutes, with or without seconds, on the day that is nearest to `near`. */
  parse(text, near) {
    const found = text.trim().match(/^(\d+):([0-5]?\d)(?::([0-5]?\d(?:[.,]\d+)?))?$/);
    if (!found) throw new Error(`“${text}” is not a time. Write it like ${this.text(near, 1)}.`);
    const time = 3600 * found[1] + 60 * found[2] + Number((found[3] ?? "0").replace(",", ".")) - this.zero;
    return this.isClock ? time + DAY_S * Math.round((near - time) / DAY_S) : time;
  }

  ticks(from, to, most) {
    const least = (to - from) / most;
    const step = STEPS_S.find((one) => one >= least) ?? (DAY_S / 2) * Math.ceil(least / (DAY_S / 2));
    const tickvals = [];
    for (let at = Math.ceil((from + this.zero) / step); at * step - this.zero <= to; at++) {
      tickvals.push(at * step - this.zero);
    }
    const text = (time) => this.text(time + 1e-6, step < 0.1 ? 2 : step < 1 ? 1 : 0);
    return { tickvals, ticktext: tickvals.map((time) => (step >= 60 && this.isClock ? text(time).slice(0, -3) : text(time))) };
  }
}
