/* The road from above, with traffic driving to the right. */
/* global INK, GAP_COLOUR, RELAXED_COLOUR, blankPen, scale, ticks, line */
/* exported RoadView */

const LANE_HEIGHT = 22;
const CAR_HEIGHT = 10;
const ABOVE_ROAD = 20;
const BELOW_ROAD = 40;
const MARK_COLOURS = { closure: "#d55e0099", zone: "#56b4e944", limit: "#e69f0033" };

class RoadView {
  constructor(canvas, road) {
    Object.assign(this, { canvas, road });
    canvas.style.height = `${ABOVE_ROAD + road.rows * LANE_HEIGHT + BELOW_ROAD}px`;
  }

  /** The middle of a row. */
  y(row) {
    return ABOVE_ROAD + LANE_HEIGHT * (0.5 + (this.road.mirrored ? this.road.rows - 1 - row : row));
  }

  fill(pen, row, start, end, height, colour) {
    pen.fillStyle = colour;
    const width = Math.max(this.x(end) - this.x(start), 1);
    pen.fillRect(this.x(end) - width, this.y(row) - height / 2, width, height);
  }

  /** Along the inner edge of a row. Only what is in sight is dashed, since roads can be long. */
  edge(pen, [row, start, end], colour, width, dashes) {
    const [from, to] = [Math.max(this.x(start), 0), Math.min(this.x(end), this.x.to)];
    pen.lineDashOffset = from - this.x(start);
    const y = this.y(row - 0.5);
    if (row > 0 && from < to) line(pen, [[from, y], [to, y]], colour, width, dashes);
    pen.lineDashOffset = 0;
  }

  drawRoad(pen, time) {
    const { pavement, solidLines, marks, names, rows } = this.road;
    for (const stretch of pavement) this.fill(pen, ...stretch, LANE_HEIGHT, "#dcdcdc");
    const inForce = marks.filter(({ times }) => times[0] <= time && time < times[1]);
    for (const mark of inForce) {
      for (const [row, start, end] of pavement.filter(([row]) => mark.rows.includes(row))) {
        const [from, to] = [Math.max(start, mark.start), Math.min(end, mark.end)];
        if (from < to) this.fill(pen, row, from, to, LANE_HEIGHT, MARK_COLOURS[mark.kind]);
      }
    }
    for (const stretch of pavement) this.edge(pen, stretch, "#fff", 1.5, [10, 10]);
    for (const stretch of solidLines) this.edge(pen, stretch, "#777", 2, []);

    pen.fillStyle = INK;
    const bottom = ABOVE_ROAD + rows * LANE_HEIGHT;
    let free = -Infinity;
    for (const mark of inForce.sort((a, b) => a.start - b.start)) {
      if (this.x(mark.end) < 0) continue;
      const left = Math.max(this.x(mark.start), 0, free);
      pen.fillText(mark.label, left, ABOVE_ROAD - 6);
      free = left + pen.measureText(mark.label).width + 12;
    }
    for (const [position, name] of names) pen.fillText(name, this.x(position), bottom + 14);
    Object.assign(pen, { fillStyle: "#666", textAlign: "center" });
    for (const position of ticks(this.x, 90)) {
      const x = this.x(position);
      const label = `${position.toLocaleString()} m`;
      if (x > 24 && x < this.x.to - 24) pen.fillText(label, x, bottom + 33);
    }
  }

  /** The actual gap as a line, and the leader where relaxation makes it seem to be. */
  drawFollowed(pen, { front, row, gap, relaxation, track }) {
    const y = this.y(row);
    const [rear, nose] = [this.x(front - track.length) - 3, this.x(front) + 3];
    const corners = [[rear, y - 8], [nose, y - 8], [nose, y + 8], [rear, y + 8], [rear, y - 8]];
    line(pen, corners, INK, 1.5);
    if (Number.isNaN(gap)) return;
    line(pen, [[this.x(front), y], [this.x(front + gap), y]], GAP_COLOUR, 2);
    if (!relaxation) return;
    const seeming = this.x(front + gap + relaxation);
    const bracket = [[this.x(front), y + 8], [seeming, y + 8], [seeming, y - 8]];
    line(pen, bracket, RELAXED_COLOUR, 2, [4, 3]);
  }

  drawDot(pen, x, y, colour) {
    pen.fillStyle = colour;
    pen.beginPath();
    pen.arc(x, y, 2.5, 0, 2 * Math.PI);
    pen.fill();
  }

  draw({ time, start, end }, vehicles, followed, looks) {
    const pen = blankPen(this.canvas);
    this.x = scale(start, end, 0, this.canvas.clientWidth);
    this.inSight = vehicles.filter((v) => v.front > start && v.front - v.track.length < end);
    this.drawRoad(pen, time);
    for (const vehicle of this.inSight) {
      const { row, front, track } = vehicle;
      const [colour, dot] = looks(vehicle);
      this.fill(pen, row, front - track.length, front, CAR_HEIGHT, colour);
      const above = this.y(row) - CAR_HEIGHT + 2;
      if (dot) this.drawDot(pen, this.x(front - track.length / 2), above, dot);
    }
    if (followed) this.drawFollowed(pen, followed);
  }

  /** The track of the nearest vehicle at a pixel, or null. */
  trackAt(x, y) {
    const distance = ({ front, track }) =>
      Math.max(this.x(front - track.length) - x, x - this.x(front));
    const near = this.inSight
      .filter((v) => Math.abs(this.y(v.row) - y) <= LANE_HEIGHT / 2 && distance(v) < 10)
      .sort((a, b) => distance(a) - distance(b));
    return near.length ? near[0].track : null;
  }
}
