/* The followed vehicle: its actual gap, and the relaxed one that its driver responds to. */
/* global INK, GAP_COLOUR, RELAXED_COLOUR, blankPen, scale, line, drawAxes, vehicleAt */
/* exported describe, drawGaps */

const GAP_SPAN = 20; // s on either side of the present

function describe(run, track, vehicle) {
  if (!track) return "Click a vehicle to follow it, and to see its gap.";
  const name = `Vehicle ${track.id} (${run.classes[track.kind]})`;
  if (!vehicle) return `${name} is not on the road at this time.`;
  const heading = `${name} drives at ${(3.6 * vehicle.speed).toFixed(0)} km/h.`;
  if (Number.isNaN(vehicle.gap)) return `${heading}\nIt has no leader.`;
  let relaxed = `Relaxed gap (dashed): ${(vehicle.gap + vehicle.relaxation).toFixed(1)} m`;
  if (Number.isNaN(vehicle.relaxation)) relaxed = "This file does not have the relaxed gap.";
  if (run.shortensHeadway) relaxed = "SKA relaxation shortens the headway, not the gap.";
  return `${heading}\nActual gap (solid): ${vehicle.gap.toFixed(1)} m\n${relaxed}`;
}

function drawGaps(canvas, run, track, time) {
  const pen = blankPen(canvas);
  if (!track) return;
  const [actual, relaxed] = [[], []];
  const first = Math.ceil((time - GAP_SPAN - run.start) / run.interval);
  for (let frame = first; run.start + frame * run.interval <= time + GAP_SPAN; frame++) {
    const then = run.start + frame * run.interval;
    const { gap, relaxation } = vehicleAt(run, track, then) ?? { gap: NaN, relaxation: NaN };
    actual.push([then, gap]);
    relaxed.push([then, gap + relaxation]);
  }
  // A distant leader some seconds away would flatten all the rest, so it runs off the top.
  const largest = (points) => Math.max(5, ...points.map(([, gap]) => gap || 0));
  const both = [...actual, ...relaxed];
  const present = largest(both.filter(([then]) => Math.abs(then - time) <= run.interval));
  const top = 10 * Math.ceil(Math.min(largest(both), 3 * present) / 10);
  const x = scale(time - GAP_SPAN, time + GAP_SPAN, 46, canvas.clientWidth - 22);
  const y = scale(0, top, canvas.clientHeight - 22, 8);
  const pixels = (series) => series.map(([then, gap]) => [x(then), y(gap)]);
  drawAxes(pen, x, y);
  line(pen, [[x(time), y.from], [x(time), y.to]], INK);
  line(pen, pixels(actual), GAP_COLOUR, 2);
  line(pen, pixels(relaxed), RELAXED_COLOUR, 2, [4, 3]);
}
