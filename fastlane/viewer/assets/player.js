/* The controls. All runs share the time and the stretch that is in sight. */
/* global loadRun, vehicleAt, vehiclesAt, RoadView, ContourView, describe, drawGaps */
/* global GAP_COLOUR, RELAXED_COLOUR */

const NARROWEST = 30; // m
const NOTICEABLE = 0.5; // m of relaxation

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const data = JSON.parse(byId("data").textContent);
const panels = [];
const sight = {
  first: Math.min(...data.runs.map((run) => run.start)),
  last: Math.max(...data.runs.map((run) => run.end)),
  length: Math.max(...data.runs.map((run) => run.road.length)),
  start: data.stretch[0],
  end: data.stretch[1],
  time: 0,
  playing: false,
  changed: true,
  followed: null, // a panel, and a track of its run
};

function speedColour(speed) {
  const colours = data.speedColours;
  return colours[Math.round(clamp(speed / data.topSpeed, 0, 1) * (colours.length - 1))];
}

const classNames = [...new Set(data.runs.flatMap((run) => run.classes))];
const classColour = (name) =>
  data.classColours[classNames.indexOf(name) % data.classColours.length];
const RELAXING = { "gap seems longer": RELAXED_COLOUR, "gap seems shorter": GAP_COLOUR };

function colourOf(run, { speed, track, relaxation }, kind) {
  if (kind === "speed") return speedColour(speed);
  if (kind === "class") return classColour(run.classes[track.kind]);
  return Math.abs(relaxation) > NOTICEABLE ? Object.values(RELAXING)[+(relaxation < 0)] : "#888";
}

/** Beside its speed, a dot tells a vehicle from those of the first class. */
function dotOf(run, { track }, kind) {
  const name = run.classes[track.kind];
  return kind === "speed" && name !== classNames[0] ? classColour(name) : null;
}

function showLegend() {
  const swatch = (background, className = "") => {
    const element = Object.assign(document.createElement("i"), { className });
    element.style.background = background;
    return element;
  };
  const top = `${Math.round(3.6 * data.topSpeed)} km/h`;
  const dots = classNames.slice(1).flatMap((name) => [swatch(classColour(name), "dot"), name]);
  const parts = {
    speed: ["0", swatch(`linear-gradient(to right, ${data.speedColours})`, "scale"), top, ...dots],
    class: classNames.flatMap((name) => [swatch(classColour(name)), name]),
    relaxation: Object.entries(RELAXING).flatMap(([name, colour]) => [swatch(colour), name]),
  };
  byId("legend").replaceChildren(...parts[byId("colour").value]);
}

function update(changes) {
  Object.assign(sight, changes, { changed: true });
}

function lookAt(middle, width = sight.end - sight.start) {
  width = clamp(width, NARROWEST, sight.length);
  const start = clamp(middle - width / 2, 0, sight.length - width);
  update({ start, end: start + width });
}

function zoom(factor, about = (sight.start + sight.end) / 2) {
  const width = sight.end - sight.start;
  factor = clamp(factor, NARROWEST / width, sight.length / width);
  lookAt(about + ((sight.start + sight.end) / 2 - about) * factor, width * factor);
}

function togglePlay() {
  update({ playing: !sight.playing, time: sight.time < sight.last ? sight.time : sight.first });
}

function listenToRoad(panel) {
  const { canvas } = panel.road;
  let press = null;
  canvas.onpointerdown = (event) => {
    const track = panel.road.trackAt(event.offsetX, event.offsetY);
    press = { x: event.clientX, middle: (sight.start + sight.end) / 2, track, dragged: false };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    if (!press || !(press.dragged ||= Math.abs(event.clientX - press.x) > 4)) return;
    const metres = ((event.clientX - press.x) * (sight.end - sight.start)) / canvas.clientWidth;
    update({ followed: null });
    lookAt(press.middle - metres);
  };
  canvas.onpointerup = () => {
    if (press && !press.dragged) update({ followed: press.track && { panel, track: press.track } });
    press = null;
  };
  canvas.onpointercancel = () => (press = null);
  canvas.onwheel = (event) => {
    event.preventDefault();
    zoom(1.25 ** Math.sign(event.deltaY), panel.road.x.invert(event.offsetX));
  };
}

function addPanel(run) {
  const section = byId("run").content.firstElementChild.cloneNode(true);
  byId("runs").append(section);
  const part = (selector) => section.querySelector(selector);
  part("h2").textContent = run.title;
  const contour = new ContourView(part(".contour"), run, speedColour);
  const road = new RoadView(part(".road"), run.road);
  const panel = { run, road, contour, about: part(".about"), gaps: part(".gaps") };
  listenToRoad(panel);
  contour.canvas.onclick = (event) => {
    const time = clamp(contour.x.invert(event.offsetX), sight.first, sight.last);
    update({ time, followed: null });
    lookAt(contour.y.invert(event.offsetY));
  };
  panels.push(panel);
}

function clockText() {
  const seconds = `${sight.time.toFixed(1)} s`;
  const { clock } = data.runs[0];
  if (clock === null) return seconds;
  return `${new Date(1000 * (clock + sight.time)).toISOString().slice(11, 19)}, ${seconds}`;
}

function draw() {
  const { followed, time } = sight;
  const vehicle = followed && vehicleAt(followed.panel.run, followed.track, time);
  if (vehicle) lookAt(vehicle.front);
  const kind = byId("colour").value;
  for (const panel of panels) {
    const { run } = panel;
    const track = followed?.panel === panel ? followed.track : null;
    const looks = (v) => [colourOf(run, v, kind), dotOf(run, v, kind)];
    panel.about.closest(".below").classList.toggle("following", Boolean(track));
    panel.road.draw(sight, vehiclesAt(run, time), track && vehicle, looks);
    panel.contour.draw(sight);
    panel.about.textContent = describe(run, track, vehicle);
    drawGaps(panel.gaps, run, track, time);
  }
  byId("time").value = time;
  byId("clock").textContent = clockText();
  byId("play").textContent = sight.playing ? "Pause" : "Play";
  sight.changed = false;
}

function tick(now, before = now) {
  if (sight.playing) {
    const passed = Math.min((now - before) / 1000, 0.25); // a hidden tab gets no frames
    const time = Math.min(sight.time + passed * byId("rate").value, sight.last);
    update({ time, playing: time < sight.last });
  }
  if (sight.changed) draw();
  requestAnimationFrame((next) => tick(next, now));
}

async function begin() {
  for (const run of data.runs) addPanel(await loadRun(run, data.noGap));
  Object.assign(byId("time"), { min: sight.first, max: sight.last });
  byId("time").oninput = (event) => update({ time: Number(event.target.value) });
  byId("play").onclick = togglePlay;
  byId("closer").onclick = () => zoom(0.5);
  byId("further").onclick = () => zoom(2);
  byId("whole").onclick = () => lookAt(0, sight.length);
  byId("colour").onchange = () => {
    showLegend();
    update({});
  };
  addEventListener("resize", () => update({}));
  byId("note").textContent = data.note;
  showLegend();
  update({ time: sight.first });
  tick(performance.now());
}

begin().catch((error) => {
  byId("note").textContent = "This page could not load. It needs a browser from 2023 or later.";
  throw error;
});
