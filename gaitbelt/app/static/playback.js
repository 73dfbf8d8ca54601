// Samples arrive in pieces of 1.5 s. Playing a little behind the newest one makes them flow.

const LEAD_S = 1.8;
const MOST_LEAD_S = 6;
const KEPT_S = 40;
const SETTLING_S = 3;

export class Playback {
  constructor(layout) {
    this.layout = layout;
    this.pieces = [];
    this.predictions = [];
    this.now = null;
    this.usualLead = LEAD_S;
  }

  add(item) {
    const list = item.probabilities ? this.predictions : this.pieces;
    list.push(item);
    while (list[0].time_s < item.time_s - KEPT_S) list.shift();
  }

  /** Moves on by about `seconds`, faster or slower to keep its distance. False if it stood still. */
  advance(seconds) {
    if (!this.pieces.length) return false;
    const [before, end] = [this.now, this.pieces.at(-1).end_s - 1e-3];
    if (this.now === null || end - this.now > MOST_LEAD_S) {
      this.now = Math.max(this.pieces[0].time_s, end - LEAD_S);
    }
    this.usualLead += (end - this.now - this.usualLead) * Math.min(seconds / SETTLING_S, 1);
    const pace = Math.min(Math.max(1 + 0.2 * (this.usualLead - LEAD_S), 0.8), 1.5);
    this.now = Math.min(this.now + seconds * pace, end);
    return this.now !== before;
  }

  /** The row of `rows(piece)` at a time, or null in a gap. */
  pose(rows, time = this.now) {
    const piece = this.pieces.findLast((one) => one.time_s <= time && time < one.end_s + 1e-6);
    if (!piece) return null;
    const frames = rows(piece);
    return frames[Math.min(Math.floor((time - piece.time_s) / this.layout.pose_step_s), frames.length - 1)];
  }

  /** A trace's [seconds before now, value] for the last `seconds`, with null for a gap. */
  trace(number, seconds) {
    const points = [];
    let end = null;
    for (const piece of this.pieces) {
      if (piece.end_s < this.now - seconds || piece.time_s > this.now) continue;
      if (end !== null && piece.time_s - end > 1e-3) points.push(null);
      end = piece.end_s;
      piece.traces[number].forEach((value, at) => {
        const age = this.now - piece.time_s - at * this.layout.trace_step_s;
        if (age >= 0 && age <= seconds) points.push(value === null ? null : [age, value]);
      });
    }
    return points;
  }

  decided() {
    return this.predictions.filter((one) => one.time_s <= this.now);
  }
}
