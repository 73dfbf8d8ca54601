// The joints from the side and from the front, with the camera following the pelvis.

import { dot, stroke, surface, write } from "./canvas.js";
import { LEFT, LINE, RIGHT } from "./colours.js";

const TRUNK = "#3d4b55";
const limbs = (side, colour) => [
  [colour, "spine_shoulder", ...["shoulder", "elbow", "wrist", "hand"].map((joint) => `${joint}_${side}`)],
  [colour, "spine_base", ...["hip", "knee", "ankle", "foot"].map((joint) => `${joint}_${side}`)],
];
const CHAINS = [
  ...limbs("left", LEFT),
  [TRUNK, "spine_base", "spine_mid", "spine_shoulder", "neck", "head"],
  ...limbs("right", RIGHT),
];
// Axes are right, forward and up.
const VIEWS = [["from the side", 1, 1], ["from the front", 0, -1]];
const HEIGHT_M = 2;
const FLOOR_FOLLOWS = 0.02;

export class Skeleton {
  constructor(canvas, playback) {
    Object.assign(this, { canvas, playback, floor: null });
  }

  draw() {
    const pose = this.playback.pose((piece) => piece.joints) ?? [];
    const joints = new Map(
      this.playback.layout.joints
        .map((name, at) => [name, pose.slice(3 * at, 3 * at + 3)])
        .filter(([, place]) => place.length && !place.includes(null)),
    );
    if (!joints.size) return; // a camera drops frames, so the last pose stays
    const { pen, width, height } = surface(this.canvas);
    const lowest = Math.min(...[...joints.values()].map((place) => place[2]));
    this.floor = (this.floor ?? lowest) + FLOOR_FOLLOWS * (lowest - (this.floor ?? lowest));
    const centre = joints.get("spine_base") ?? [...joints.values()][0];
    const [ground, scale] = [height - 34, Math.min((height - 34) / HEIGHT_M, width / 2.2)];
    stroke(pen, [[0, ground + 7], [width, ground + 7]], LINE, 2);
    VIEWS.forEach(([title, axis, sign], view) => {
      const x = width * (0.28 + 0.46 * view);
      const point = (place) =>
        place && [x + sign * (place[axis] - centre[axis]) * scale, ground - (place[2] - this.floor) * scale];
      for (const [colour, ...names] of CHAINS) {
        const points = names.map((name) => point(joints.get(name)));
        stroke(pen, points, colour, 3.5);
        for (const joint of points.slice(1).filter(Boolean)) dot(pen, joint, 3.5, colour);
      }
      if (joints.has("head")) dot(pen, point(joints.get("head")), 0.085 * scale, TRUNK);
      write(pen, title, x, height - 10, { align: "center" });
    });
    write(pen, "left", 0, 8, { colour: LEFT, weight: 600 });
    write(pen, "right", 32, 8, { colour: RIGHT, weight: 600 });
  }
}
