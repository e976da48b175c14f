// The coverage and best-server maps, on canvases: they need no WebGL, and scale to any paper.

const MAP_PIXELS = 1200; // along the longer side
const SHORT = "#f6dfa0";
const BLUES = ["#e8f1fa", "#c6dbef", "#9ecae1", "#6baed6", "#3585c0"];
// Paul Tol's light scheme. The numbers on the ABSs tell apart cells that share a colour.
const CELLS = ["#77aadd", "#ee8866", "#eedd88", "#ffaabb", "#99ddff", "#44bb99", "#bbcc33", "#aaaa00"];

const { coverage } = plan;
const perMetre = MAP_PIXELS / Math.max(east - west, north - south);
const [mapWidth, mapHeight] = [east - west, north - south].map((side) => Math.round(side * perMetre));
const toPixels = (x, y) => [(x - west) * perMetre, (north - y) * perMetre];

/** A theme gives each probe a colour, and has a key. This one has a class from each of 5 limits. */
function classes(values, limits, text) {
  return {
    colour: (n) => BLUES[limits.filter((limit) => values[n] >= limit).length - 1] ?? SHORT,
    key: () => [
      keyEntry(`under ${text(limits[0])}`, SHORT),
      ...limits.map((limit, n) => keyEntry(`≥ ${text(limit)}`, BLUES[n])),
    ],
  };
}

function rateTheme() {
  const sorted = coverage.rate.slice().sort();
  const span = Math.max(sorted[Math.floor(0.85 * sorted.length)] - coverage.needed, 2 * coverage.needed);
  const above = range(4).map((n) => Number((coverage.needed + (span * (n + 1)) / 4).toPrecision(2)));
  return classes(coverage.rate, [coverage.needed, ...above], rateText);
}

const sinrTheme = () => classes(coverage.sinr, [0, 10, 20, 30, 40], (db) => `${db} dB`);

const serverTheme = () => ({
  colour: (n) => CELLS[coverage.server[n] % CELLS.length] ?? "#ffffff",
  key: () => [
    ...CELLS.slice(0, stations.length).map((colour, first) => {
      const numbers = range(stations.length).filter((n) => n % CELLS.length === first);
      return keyEntry(`ABS ${numbers.map((n) => n + 1).join(", ")}`, colour);
    }),
    keyEntry("none", "#ffffff"),
  ],
});

/** x and y of a probe, in metres. */
function probeAt(n) {
  const { xy, shape } = coverage;
  if (!shape) return [xy[2 * n], xy[2 * n + 1]];
  const [rows, across] = shape;
  const shares = [(n % across) / (across - 1), Math.floor(n / across) / (rows - 1)];
  return shares.map((share, axis) => xy[axis] + share * (xy[axis + 2] - xy[axis]));
}

/** Metres that a probe stands for, along x and y. */
function probeSize() {
  const { xy, shape, rate } = coverage;
  if (shape) return [(xy[2] - xy[0]) / (shape[1] - 1), (xy[3] - xy[1]) / (shape[0] - 1)];
  const side = 0.8 * Math.sqrt(((east - west) * (north - south)) / rate.length);
  return Array(2).fill(Math.min(side, 40 / perMetre));
}

function paintProbes(pen, colour) {
  const [width, height] = probeSize().map((metres) => metres * perMetre);
  coverage.rate.forEach((_, n) => {
    const [x, y] = toPixels(...probeAt(n));
    const [left, top] = [Math.round(x - width / 2), Math.round(y - height / 2)];
    pen.fillStyle = colour(n);
    pen.fillRect(left, top, Math.round(x + width / 2) - left, Math.round(y + height / 2) - top);
  });
}

function addRing(path, xy) {
  for (let n = 0; n < xy.length; n += 2) path[n ? "lineTo" : "moveTo"](...toPixels(xy[n], xy[n + 1]));
}

function paintZone(pen, zone) {
  const path = new Path2D();
  zone.rings.forEach((ring) => addRing(path, ring));
  Object.assign(pen, { strokeStyle: COLOURS.zone, lineWidth: 3 });
  pen.stroke(path);
  pen.save();
  pen.clip(path, "evenodd");
  pen.lineWidth = 1.5;
  pen.beginPath();
  for (let x = 0; x < mapWidth + mapHeight; x += 18) {
    pen.moveTo(x, 0);
    pen.lineTo(x - mapHeight, mapHeight);
  }
  pen.stroke();
  pen.restore();
}

function paintUsers(pen) {
  const size = clamp(110 / Math.sqrt(everyone.length), 1, 6);
  Object.assign(pen, { fillStyle: COLOURS.ink, strokeStyle: COLOURS.leftOut, lineWidth: 0.6 * size });
  for (const m of everyone) {
    const [x, y] = toPixels(...userAt(m));
    pen.beginPath();
    if (users.served[m]) {
      pen.arc(x, y, size, 0, 2 * Math.PI);
      pen.fill();
      continue;
    }
    for (const arm of [-1.4 * size, 1.4 * size]) {
      pen.moveTo(x - arm, y - 1.4 * size);
      pen.lineTo(x + arm, y + 1.4 * size);
    }
    pen.stroke();
  }
}

/** All that lies over the colours, on a clear canvas that both maps share. */
function mapOverlay() {
  const canvas = element("canvas", { width: mapWidth, height: mapHeight });
  const pen = canvas.getContext("2d");
  if (terrain && coverage.shape) {
    paintProbes(pen, (n) => `rgba(0, 0, 0, ${0.2 * Math.max(0.85 - lightAt(...probeAt(n), 4 / perMetre), 0)})`);
  }
  const { xy, starts, owner } = buildings;
  pen.fillStyle = "#7d8791";
  pen.beginPath();
  owner.forEach((building, ring) => {
    addRing(pen, xy.subarray(2 * starts[ring], 2 * starts[ring + 1]));
    if (owner[ring + 1] === building) return;
    pen.fill("evenodd");
    pen.beginPath();
  });
  plan.zones.forEach((zone) => paintZone(pen, zone));
  const stroke = (points, strokeStyle, dashes) => {
    const path = new Path2D();
    addRing(path, points.flatMap(([x, y]) => [x, y]));
    Object.assign(pen, { strokeStyle, lineWidth: 4 }).setLineDash(dashes);
    pen.stroke(path);
    pen.setLineDash([]);
  };
  plan.routes.forEach((route) => stroke(route, COLOURS.route, [8, 8]));
  plan.hops.forEach((hop) => stroke([nodes[hop.from].at, nodes[hop.to].at], COLOURS.relay, []));
  paintUsers(pen);
  return canvas;
}

function pin(node, label, kind) {
  const made = element("span", { className: `pin ${kind}`, title: node.name }, label);
  const [x, y] = toPixels(...node.at);
  Object.assign(made.style, { left: `${(100 * x) / mapWidth}%`, top: `${(100 * y) / mapHeight}%` });
  return made;
}

function scaleBar() {
  const metres = roundStep((east - west) / 4);
  const made = element("span", { className: "scale" }, `${metres} m`);
  made.style.width = `${(100 * metres) / (east - west)}%`;
  return made;
}

/** The figures of the probe nearest to a point; none if that is too far. */
function probeText(x, y) {
  let [nearest, least] = [-1, Math.hypot(...probeSize())];
  coverage.rate.forEach((_, n) => {
    const [east, north] = probeAt(n);
    const distance = Math.hypot(east - x, north - y);
    if (distance < least) [nearest, least] = [n, distance];
  });
  if (nearest < 0) return "";
  const [place, server] = [`x ${x.toFixed(0)}, y ${y.toFixed(0)} m`, coverage.server[nearest]];
  if (server < 0) return `${place}: no service`;
  return `${place}: ${rateText(coverage.rate[nearest])}, ABS ${server + 1}, SINR ${coverage.sinr[nearest].toFixed(0)} dB`;
}

function drawMap(figure, theme, overlay) {
  const canvas = element("canvas", { width: mapWidth, height: mapHeight });
  const pen = canvas.getContext("2d");
  paintProbes(pen, theme.colour);
  pen.drawImage(overlay, 0, 0);
  const readout = element("span", { className: "readout" });
  canvas.onpointermove = canvas.onpointerdown = ({ offsetX, offsetY }) => {
    const metres = (east - west) / canvas.clientWidth;
    readout.textContent = probeText(west + offsetX * metres, north - offsetY * metres);
  };
  canvas.onmouseleave = () => readout.replaceChildren();
  const map = figure.querySelector(".map");
  map.style.maxWidth = `${(640 * mapWidth) / mapHeight}px`;
  map.replaceChildren(
    canvas,
    ...stations.map((node, n) => pin(node, String(n + 1), node.pinned ? "pinned" : "")),
    ...plan.gateways.map((node, n) => pin(node, `G${n + 1}`, "gateway")),
    scaleBar(),
    readout,
  );
  figure.querySelector(".key").replaceChildren(...theme.key());
}

function showMaps() {
  const [overlay, quantity] = [mapOverlay(), byId("quantity")];
  const themes = { rate: rateTheme, sinr: sinrTheme };
  quantity.onchange = () => drawMap(byId("coverage-map"), themes[quantity.value](), overlay);
  quantity.onchange();
  drawMap(byId("server-map"), serverTheme(), overlay);
  const where = coverage.shape ? `${Number(coverage.height.toFixed(1))} m above the ground` : "at the table's points";
  byId("map-note").textContent =
    `What one user could get ${where}, if it shared nothing with others. SINR is before the margin. North is up.`;
  const marks = [
    [users.served.includes(1), plan.isArea ? "Demand point" : "User", COLOURS.ink, "dot"],
    [users.served.includes(0), "Left out", COLOURS.leftOut, "cross"],
    [buildings.owner.length, "Building", "#7d8791", "area"],
    [plan.zones.length, "No-fly zone (hatched)", COLOURS.zone, "line"],
    [plan.hops.length, "Relay hop", COLOURS.relay, "line"],
    [plan.routes.length, "Route", COLOURS.route, "dash"],
  ];
  byId("map-key").append(...marks.filter(([shown]) => shown).map(([, ...entry]) => keyEntry(...entry)));
}
