/* Unpacking a run, and finding where its vehicles are at any time. */
/* exported loadRun, vehicleAt, vehiclesAt */

/** The reverse of `_packed` in page.py. */
async function unpack({ step, bytes }) {
  const text = atob(bytes);
  const packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = planes.length / 4;
  const values = new Float64Array(count);
  for (let i = 0, total = 0; i < count; i++) {
    let zigzag = 0;
    for (let plane = 0; plane < 4; plane++) zigzag |= planes[plane * count + i] << (8 * plane);
    total += (zigzag >>> 1) ^ -(zigzag & 1);
    values[i] = total * step;
  }
  return values;
}

async function unpackAll(columns) {
  const unpacked = {};
  for (const [name, column] of Object.entries(columns)) unpacked[name] = await unpack(column);
  return unpacked;
}

/** A track is one vehicle: its samples are `count` in a row from `offset`, the first in `frame`. */
async function loadRun(run, noGap) {
  const columns = await unpackAll(run.tracks);
  let next = 0;
  const tracks = Array.from(columns.id, (id, i) => {
    const offset = next;
    next += columns.count[i];
    const [kind, length, frame] = [columns.kind[i], columns.length[i], columns.frame[i]];
    return { id, kind, length, frame, offset, count: columns.count[i] };
  });
  const samples = await unpackAll(run.samples);
  samples.gap = samples.gap.map((gap) => (gap < noGap + 1 ? NaN : gap));
  return { ...run, tracks, samples };
}

/** Its place is interpolated, and the rest is as last sampled. Null while it is off the road. */
function vehicleAt(run, track, time) {
  const age = (time - run.start) / run.interval - track.frame + 1e-6;
  if (age < 0 || age >= track.count) return null;
  const { position, speed, lane, gap, gap_relaxation: relaxation } = run.samples;
  const now = track.offset + Math.floor(age);
  const next = Math.min(now + 1, track.offset + track.count - 1);
  const between = (from, to) => from + (age % 1) * (to - from);
  let ahead = next > now ? position[next] : position[now] + speed[now] * run.interval;
  if (run.road.ring && ahead < position[now] - 1) ahead += run.road.length;
  const front = between(position[now], ahead);
  return {
    track,
    front: run.road.ring ? front % run.road.length : front,
    row: between(run.road.rowOf[lane[now]], run.road.rowOf[lane[next]]),
    speed: speed[now],
    gap: gap[now],
    relaxation: relaxation ? relaxation[now] : NaN,
  };
}

function vehiclesAt(run, time) {
  return run.tracks.map((track) => vehicleAt(run, track, time)).filter(Boolean);
}
