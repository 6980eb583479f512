/* What all the pictures share. */
/* exported INK, GAP_COLOUR, RELAXED_COLOUR, blankPen, scale, ticks, line, drawAxes */

const INK = "#222";
const GAP_COLOUR = "#0072b2";
const RELAXED_COLOUR = "#d55e00";

/** Clear a canvas, and give a pen that draws on it in CSS pixels. */
function blankPen(canvas) {
  const width = Math.round(canvas.clientWidth * devicePixelRatio);
  const height = Math.round(canvas.clientHeight * devicePixelRatio);
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, canvas.clientWidth, canvas.clientHeight);
  return Object.assign(pen, { font: "12px system-ui, sans-serif", textAlign: "left" });
}

/** A linear map from values to pixels. */
function scale(low, high, from, to) {
  const slope = (to - from) / (high - low || 1);
  const toPixel = (value) => from + (value - low) * slope;
  return Object.assign(toPixel, { low, high, from, to, invert: (at) => low + (at - from) / slope });
}

/** Round values along a scale, at least so many pixels apart. */
function ticks(along, apart) {
  const least = (apart * (along.high - along.low)) / Math.abs(along.to - along.from);
  if (!(least > 0 && least < Infinity)) return [];
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= least);
  const found = [];
  for (let n = Math.ceil(along.low / step); n * step <= along.high; n++) found.push(n * step + 0);
  return found;
}

function line(pen, points, colour, width = 1, dashes = []) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width }).setLineDash(dashes);
  pen.beginPath();
  let joined = false;
  for (const [x, y] of points) {
    if (!Number.isNaN(y)) pen[joined ? "lineTo" : "moveTo"](x, y);
    joined = !Number.isNaN(y);
  }
  pen.stroke();
}

/** Seconds below a chart, and metres beside it. */
function drawAxes(pen, x, y) {
  Object.assign(pen, { fillStyle: INK, textAlign: "center" });
  for (const time of ticks(x, 60)) pen.fillText(`${time.toLocaleString()} s`, x(time), y.from + 15);
  pen.textAlign = "right";
  for (const at of ticks(y, 26)) pen.fillText(`${at.toLocaleString()} m`, x.from - 5, y(at) + 4);
  line(pen, [[x.from, y.to], [x.from, y.from], [x.to, y.from]], "#888");
}
