// The plan's data, and what all parts of the page share. Names reach the page only as text nodes.
"use strict";

// Okabe and Ito's colours, and one of Paul Tol's. Shapes and dashes tell the marks apart too.
const COLOURS = {
  ink: "#17242f",
  link: "#0072b2",
  fresnel: "#56b4e9",
  station: "#009e73",
  chosen: "#e69f00",
  zone: "#d55e00",
  leftOut: "#b00020",
  relay: "#882255",
  route: "#332288",
  building: "#b4bcc4",
  ground: "#cdbb9a",
};

const byId = (id) => document.getElementById(id);
const range = (count) => Array.from({ length: count }, (_, n) => n);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** A JSON reviver for the arrays of packing.py. */
function unpack(_, value) {
  const packed = value?.float32 ?? value?.int32;
  if (packed === undefined) return value;
  const text = atob(packed);
  const bytes = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) bytes[n] = text.charCodeAt(n);
  return "float32" in value ? new Float32Array(bytes.buffer) : new Int32Array(bytes.buffer);
}

const plan = JSON.parse(byId("data").textContent, unpack);
const { users, stations, terrain, buildings } = plan;
const nodes = [...stations, ...plan.gateways];
const everyone = range(users.names.length);
const [[west, south], [east, north]] = plan.box;
const userAt = (m) => Array.from(users.at.subarray(3 * m, 3 * m + 3));

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function swatch(colour, shape = "area") {
  const made = element("i", { className: `swatch ${shape}` });
  made.style.setProperty("--colour", colour);
  return made;
}

const keyEntry = (label, colour, shape) => element("span", {}, swatch(colour, shape), label);

/** The rows of a definition list, for those figures that have a value. */
function pairs(figures) {
  const given = Object.entries(figures).filter(([, value]) => value);
  return given.map(([header, value]) => element("div", {}, element("dt", {}, header), element("dd", {}, value)));
}

function rateText(bps) {
  const [factor, unit] = bps >= 1e6 || bps === 0 ? [1e6, "Mb/s"] : [1e3, "kb/s"];
  return `${Number((bps / factor).toPrecision(3))} ${unit}`;
}

const decibels = (db) => (db > -300 ? `${db.toFixed(1)} dB` : "no path");

/** The largest of 1, 2 or 5 times a power of ten that is at most `value`. */
function roundStep(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([5, 2].find((digit) => digit * power <= value) ?? 1);
}

/** The level of the ground in metres: bilinear, and level beyond the terrain's edge. */
function groundAt(x, y) {
  if (!terrain) return 0;
  const [nx, ny] = terrain.shape;
  const u = clamp((x - terrain.corner[0]) / terrain.spacing, 0, nx - 1);
  const v = clamp((y - terrain.corner[1]) / terrain.spacing, 0, ny - 1);
  const [i, j] = [Math.floor(u), Math.floor(v)];
  const column = (at) =>
    terrain.levels[at * ny + j] * (1 - v + j) + terrain.levels[at * ny + Math.ceil(v)] * (v - j);
  return column(i) * (1 - u + i) + column(Math.ceil(u)) * (u - i);
}

/** 0 to 1: how much light from the north-west falls on the ground, over `step` metres. */
function lightAt(x, y, step) {
  const dx = (groundAt(x + step, y) - groundAt(x - step, y)) / (2 * step);
  const dy = (groundAt(x, y + step) - groundAt(x, y - step)) / (2 * step);
  return clamp((0.5 * dx - 0.5 * dy + Math.SQRT1_2) / Math.hypot(dx, dy, 1), 0, 1);
}

/** Call `visit(corner, building)` for each wall, which runs from that corner to the next. */
function eachWall(visit) {
  buildings.owner.forEach((building, ring) => {
    for (let n = buildings.starts[ring]; n < buildings.starts[ring + 1] - 1; n++) visit(n, building);
  });
}

/** A user's figures, as texts under their headers. */
function userFigures(m) {
  const [x, y] = userAt(m);
  const figures = {
    Status: users.served[m] ? "served" : "left out",
    Needs: rateText(users.needs[m]),
    "Gets in all": rateText(users.rate[m]),
    Priority: String(Number(users.priority[m].toPrecision(6))),
  };
  if (users.station[m] >= 0) {
    Object.assign(figures, {
      ABS: String(users.station[m] + 1),
      "Line of sight": ["unknown", "no", "yes"][users.sight[m] + 1],
      Gain: decibels(users.gain[m]),
      SINR: decibels(users.sinr[m]),
      "Link capacity": rateText(users.capacity[m]),
    });
  }
  figures["x, y, z (m)"] = `${x.toFixed(0)}, ${y.toFixed(0)}, ${users.height[m].toFixed(1)}`;
  return figures;
}
