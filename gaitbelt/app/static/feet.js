// Two soles from above. The colour between sensors is interpolated.

import { dot, stroke, surface, write } from "./canvas.js";
import { INK, traceColour } from "./colours.js";
import { number } from "./format.js";

// A right sole's inner and outer edge, at tenths of its length from the heel.
const INNER = [0.4, 0.23, 0.21, 0.25, 0.28, 0.24, 0.11, 0.02, 0.02, 0.06, 0.2];
const OUTER = [0.62, 0.8, 0.83, 0.85, 0.88, 0.93, 0.98, 1, 0.93, 0.76, 0.46];
const SLIMNESS = 0.38;
const [COLUMNS, ROWS] = [38, 100];
const SHADES = [[240, 244, 247], [173, 216, 230], [255, 227, 130], [247, 150, 62], [200, 45, 40]];
const MOST_MARKED_SENSORS = 16;
const FEWEST_IN_A_GRID = 200;
const LEAST_RANGE = { N: 100, kPa: 50 };
const TRAIL_S = 0.5;

const between = (values, share) => {
  const at = Math.min(Math.max(share, 0), 0.9999) * (values.length - 1);
  return [values[Math.floor(at)], values[Math.floor(at) + 1], at % 1];
};
const mix = (from, to, share) => from + (to - from) * share;
const shade = (share) => {
  const [from, to, part] = between(SHADES, share);
  return from.map((value, at) => mix(value, to[at], part));
};
const PALETTE = Array.from({ length: 256 }, (_, level) => [...shade(level / 255), 255]);

/** The sole, in a box of 1 by 1 with the toes at the top. */
function outline() {
  const edge = (sides) => sides.map((x, at) => [x, 1 - at / (sides.length - 1)]);
  const points = [...edge(INNER), ...edge(OUTER).reverse()];
  const middle = (at) => points[at].map((value, axis) => (value + points[(at + 1) % points.length][axis]) / 2);
  const path = new Path2D();
  path.moveTo(...middle(points.length - 1));
  points.forEach((point, at) => path.quadraticCurveTo(...point, ...middle(at)));
  return path;
}

class Sole {
  constructor(foot) {
    Object.assign(this, foot);
    const isGrid = foot.places.length >= FEWEST_IN_A_GRID;
    this.spots = foot.places.map(([along, across]) => [
      isGrid ? across : mix(mix(...between(INNER, along)), mix(...between(OUTER, along)), across),
      1 - along,
    ]);
    this.image = new ImageData(COLUMNS, ROWS);
    this.sheet = new OffscreenCanvas(COLUMNS, ROWS);
    const reach = this.spots.length === 1 ? 1000 : 0.4 * Math.sqrt((COLUMNS * ROWS) / this.spots.length);
    this.nearby = Array.from({ length: COLUMNS * ROWS }, (_, pixel) => this.weights(pixel, reach));
  }

  weights(pixel, reach) {
    const [x, y] = [(pixel % COLUMNS) + 0.5, Math.floor(pixel / COLUMNS) + 0.5];
    const near = [];
    this.spots.forEach(([across, down], cell) => {
      const distance2 = ((across * COLUMNS - x) ** 2 + (down * ROWS - y) ** 2) / reach ** 2;
      if (distance2 < 12) near.push([cell, Math.exp(-distance2 / 2)]);
    });
    const total = Math.max(near.reduce((sum, [, weight]) => sum + weight, 0), 1);
    return near.map(([cell, weight]) => [cell, weight / total]);
  }

  paint(levels) {
    this.nearby.forEach((near, pixel) => {
      let level = 0;
      for (const [cell, weight] of near) level += (levels[cell] ?? 0) * weight;
      this.image.data.set(PALETTE[Math.round(255 * Math.min(Math.max(level, 0), 1))], 4 * pixel);
    });
    this.sheet.getContext("2d").putImageData(this.image, 0, 0);
    return this.sheet;
  }

  centreOfPressure(cells, least) {
    const total = cells?.reduce((sum, value) => sum + value, 0);
    if (!(total > least) || cells.length === 1) return null;
    return [0, 1].map((axis) => cells.reduce((sum, value, at) => sum + value * this.spots[at][axis], 0) / total);
  }
}

export class Feet {
  constructor(canvas, playback) {
    Object.assign(this, { canvas, playback, outline: outline() });
    this.soles = playback.layout.feet.map((foot) => new Sole(foot));
    this.unit = this.soles[0].unit;
  }

  range() {
    for (const piece of this.playback.pieces) {
      piece.range ??= piece.feet.flat(2).reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [0, 0]);
    }
    const ranges = this.playback.pieces.map((piece) => piece.range);
    const high = Math.max(LEAST_RANGE[this.unit] ?? 1e-3, ...ranges.map((range) => range[1]));
    const low = this.unit in LEAST_RANGE ? 0 : Math.min(...ranges.map((range) => range[0]));
    return [low, Number((0.7 * high).toPrecision(2))];
  }

  draw() {
    const { pen, width, height } = surface(this.canvas);
    const length = Math.min(height - 30, (width - 90) / (2.2 * SLIMNESS));
    const range = this.range();
    this.soles.forEach((sole, at) => {
      const outward = (sole.side === "left" ? -1 : 1) * length * SLIMNESS;
      const place = new DOMMatrix([outward, 0, 0, length, width / 2 - 24 + 0.1 * outward, 2]);
      this.drawSole(pen, sole, place, range, (time) => this.playback.pose((piece) => piece.feet[at], time));
    });
    this.drawScale(pen, width - 22, 0.2 * length, 0.6 * length, range);
  }

  drawSole(pen, sole, place, [low, high], cellsAt) {
    const point = (spot) => spot && [place.e + spot[0] * place.a, place.f + spot[1] * place.d];
    const [cells, path] = [cellsAt(this.playback.now), new Path2D()];
    path.addPath(this.outline, place);
    pen.save();
    pen.clip(path);
    pen.transform(place.a, 0, 0, place.d, place.e, place.f);
    pen.drawImage(sole.paint((cells ?? []).map((value) => value && (value - low) / (high - low))), 0, 0, 1, 1);
    pen.restore();
    [pen.strokeStyle, pen.lineWidth] = ["#82909b", 1.5];
    pen.stroke(path);
    if (sole.spots.length > 1 && sole.spots.length <= MOST_MARKED_SENSORS) {
      for (const spot of sole.spots) dot(pen, point(spot), 2, "#18252e40");
    }
    const trail = Array.from({ length: 25 }, (_, back) =>
      point(sole.centreOfPressure(cellsAt(this.playback.now - (back * TRAIL_S) / 25), 0.3 * high)));
    stroke(pen, trail, "#18252e90", 1.5);
    if (trail[0]) dot(pen, trail[0], 4.5, INK);
    const isSilent = !cells || cells.every((value) => value === null);
    const load = isSilent ? "no signal" : sole.unit === "N" && `${number(cells.reduce((sum, value) => sum + value, 0))} N`;
    const [x, y] = point([0.52, 1]);
    write(pen, [sole.side, load].filter(Boolean).join("  "), x, y + 17, { colour: traceColour(sole.side), align: "center", weight: 600, size: 13 });
  }

  drawScale(pen, x, top, length, [low, high]) {
    const ramp = pen.createLinearGradient(0, top + length, 0, top);
    SHADES.forEach((colour, at) => ramp.addColorStop(at / (SHADES.length - 1), `rgb(${colour})`));
    pen.fillStyle = ramp;
    pen.fillRect(x - 5, top, 10, length);
    write(pen, this.unit, x, top - 26, { align: "center" });
    write(pen, String(high), x, top - 11, { align: "center" });
    write(pen, String(Number(low.toPrecision(2))), x, top + length + 12, { align: "center" });
  }
}
