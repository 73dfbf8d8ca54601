import { QUIET } from "./colours.js";

/** A cleared context that counts in CSS pixels and is as sharp as the screen. */
export function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) [canvas.width, canvas.height] = [across, down];
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.lineJoin = pen.lineCap = "round";
  return { pen, width, height };
}

/** Returns the text's width. */
export function write(pen, text, x, y, { colour = QUIET, align = "left", weight = 400, size = 12 } = {}) {
  pen.font = `${weight} ${size}px Inter, system-ui, sans-serif`;
  [pen.fillStyle, pen.textAlign, pen.textBaseline] = [colour, align, "middle"];
  pen.fillText(text, x, y);
  return pen.measureText(text).width;
}

/** A line through points, broken at each null. */
export function stroke(pen, points, colour, width = 1) {
  let isDown = false;
  pen.beginPath();
  for (const point of points) {
    if (point) pen[isDown ? "lineTo" : "moveTo"](point[0], point[1]);
    isDown = Boolean(point);
  }
  [pen.strokeStyle, pen.lineWidth] = [colour, width];
  pen.stroke();
}

export function dot(pen, [x, y], radius, colour) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fillStyle = colour;
  pen.fill();
}
