/* The mean speed on the main lanes over time and position. */
/* global INK, blankPen, scale, line, drawAxes */
/* exported ContourView */

const CONTOUR_CELL = { seconds: 4, metres: 50, mostColumns: 600, mostRows: 200 };

function contourImage(run, speedColour) {
  const { seconds, metres, mostColumns, mostRows } = CONTOUR_CELL;
  const frames = Math.round((run.end - run.start) / run.interval) + 1;
  const perColumn = Math.ceil(Math.max(seconds / run.interval, frames / mostColumns));
  const width = Math.ceil(frames / perColumn);
  const height = Math.min(Math.ceil(run.road.length / metres), mostRows);
  const [sums, counts] = [new Float64Array(width * height), new Float64Array(width * height)];
  const { position, speed, lane } = run.samples;
  // A ramp that adds or takes a lane has that lane's number.
  const isOnRoad = (number, at) =>
    run.road.mainStretches.some(([own, start, end]) => own === number && start <= at && at <= end);
  for (const track of run.tracks) {
    for (let age = 0; age < track.count; age++) {
      const i = track.offset + age;
      const row = height - 1 - Math.floor((position[i] / run.road.length) * height);
      if (row < 0 || row >= height || !isOnRoad(lane[i], position[i])) continue;
      const cell = row * width + Math.floor((track.frame + age) / perColumn);
      sums[cell] += speed[i];
      counts[cell] += 1;
    }
  }
  const image = Object.assign(document.createElement("canvas"), { width, height });
  const pen = image.getContext("2d");
  counts.forEach((count, cell) => {
    if (!count) return;
    pen.fillStyle = speedColour(sums[cell] / count);
    pen.fillRect(cell % width, Math.floor(cell / width), 1, 1);
  });
  return { image, columns: frames / perColumn };
}

class ContourView {
  constructor(canvas, run, speedColour) {
    Object.assign(this, { canvas, run, ...contourImage(run, speedColour) });
  }

  /** A dotted line for each ramp and lane drop, and its name where there is room. */
  markRamps(pen) {
    const { x, y } = this;
    let free = Infinity;
    Object.assign(pen, { fillStyle: INK, textAlign: "left" });
    for (const [position, name] of [...this.run.road.names].sort((a, b) => a[0] - b[0])) {
      line(pen, [[x.from, y(position)], [x.to, y(position)]], "#fff", 1, [2, 4]);
      if (y(position) > free) continue;
      pen.fillText(name, x.to + 5, y(position) + 4, 64);
      free = y(position) - 12;
    }
  }

  /** With a line at the present time, which is thick along the stretch that is in sight. */
  draw({ time, start, end, first, last }) {
    const { canvas, run, image } = this;
    const pen = blankPen(canvas);
    const x = (this.x = scale(first, last, 62, canvas.clientWidth - 70));
    const y = (this.y = scale(0, run.road.length, canvas.clientHeight - 22, 8));
    const place = [x(run.start), y.to, x(run.end) - x(run.start), y.from - y.to];
    pen.imageSmoothingEnabled = false;
    pen.drawImage(image, 0, 0, this.columns, image.height, ...place);
    drawAxes(pen, x, y);
    this.markRamps(pen);
    line(pen, [[x(time), y.from], [x(time), y.to]], "#fff");
    const inSight = [Math.max(start, 0), Math.min(end, y.high)].map((at) => [x(time), y(at)]);
    line(pen, inSight, "#fff", 6);
    line(pen, inSight, "#e4002b", 3);
  }
}
