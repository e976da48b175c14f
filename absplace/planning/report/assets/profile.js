// A link from the side. It is cut here, as planning/profiles.py does, since stored profiles of
// thousands of users would outweigh the scene. A test holds the two together.

const PROFILE_POINTS = 400;

/** [from, to, bottom, top] of each building that a whole line on the map cuts, in metres. */
function sections(start, [dx, dy]) {
  const { xy, bottom, top } = buildings;
  const along = (n) => (xy[2 * n] - start[0]) * dx + (xy[2 * n + 1] - start[1]) * dy;
  const aside = (n) => (xy[2 * n + 1] - start[1]) * dx - (xy[2 * n] - start[0]) * dy;
  const cuts = [];
  eachWall((n, building) => {
    const [here, there] = [aside(n), aside(n + 1)];
    if (here > 0 === there > 0) return;
    cuts.push({ building, at: along(n) + ((along(n + 1) - along(n)) * here) / (here - there) });
  });
  cuts.sort((a, b) => a.building - b.building || a.at - b.at); // a line enters and leaves in turn
  return range(cuts.length / 2).map((n) => {
    const { building, at } = cuts[2 * n];
    return [at, cuts[2 * n + 1].at, bottom[building], top[building]];
  });
}

/** The section from a user to its ABS. Points are [distance, level], in metres. */
function linkProfile(m) {
  const [a, b] = [userAt(m), stations[users.station[m]].at];
  const length = Math.hypot(b[0] - a[0], b[1] - a[1]);
  const [dx, dy] = length > 1e-3 ? [(b[0] - a[0]) / length, (b[1] - a[1]) / length] : [1, 0];
  const beyond = 0.03 * length + 10;
  const ground = range(PROFILE_POINTS).map((n) => {
    const at = -beyond + ((length + 2 * beyond) * n) / (PROFILE_POINTS - 1);
    const bulge = terrain ? (at * (length - at)) / (2 * plan.earthRadius) : 0;
    return [at, groundAt(a[0] + at * dx, a[1] + at * dy) + bulge];
  });
  const blocks = sections(a, [dx, dy]).filter(([from, to]) => to > -beyond && from < length + beyond);
  return { ground, blocks, ends: [[0, a[2]], [length, b[2]]] };
}

/** The outline of the first one, whose radius is sqrt(wavelength d1 d2 / d). */
function fresnelZone([[, start], [length, end]]) {
  const [x, z] = [length / 2, (end - start) / 2];
  const width = Math.sqrt(plan.wavelength / Math.max(2 * Math.hypot(x, z), 1e-9));
  return range(120).map((n) => {
    const [along, across] = [Math.cos((n * Math.PI) / 60), width * Math.sin((n * Math.PI) / 60)];
    return [x + x * along - z * across, start + z + z * along + x * across];
  });
}

function ticks(low, high, count) {
  const step = roundStep((2 * (high - low)) / count);
  const first = Math.ceil(low / step);
  return range(Math.floor(high / step) - first + 1).map((n) => Number(((first + n) * step).toPrecision(9)));
}

/** Draw a user's link, in `room` pixels across. */
function showProfile(m, room = byId("profile").parentNode.clientWidth) {
  const [svg, key] = [byId("profile"), byId("profile-key")];
  svg.replaceChildren();
  if (users.station[m] < 0) {
    svg.style.display = "none";
    key.replaceChildren("No ABS flies, so there is no link.");
    return;
  }
  const { ground, blocks, ends } = linkProfile(m);
  const zone = fresnelZone(ends);
  const levels = [...[...ground, ...zone].map(([, z]) => z), ...blocks.map((block) => block[3])];
  const [lowest, highest] = [Math.min(...levels), Math.max(...levels)];
  const [low, high] = [lowest - 0.06 * (highest - lowest), highest + 0.14 * (highest - lowest) + 1];
  const [first, last] = [ground[0][0], ground.at(-1)[0]];
  const width = Math.max(room, 300);
  const height = clamp(0.38 * width, 240, 310);
  const [left, right, top, bottom] = [44, width - 8, 22, height - 38];
  const x = (at) => left + ((right - left) * (clamp(at, first, last) - first)) / (last - first);
  const y = (level) => bottom - ((bottom - top) * (clamp(level, low, high) - low)) / (high - low);
  const add = (tag, attributes, text = "") => {
    const made = document.createElementNS(svg.namespaceURI, tag);
    Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, value));
    svg.appendChild(made).append(text);
  };
  const shape = (tag, points, style) =>
    add(tag, { points: points.map(([at, level]) => `${x(at)},${y(level)}`).join(" "), ...style });

  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  for (const level of ticks(low, high, 6)) {
    shape("polyline", [[first, level], [last, level]], { stroke: "#e6ebef" });
    add("text", { x: left - 6, y: y(level) + 4, "text-anchor": "end" }, level);
  }
  for (const at of ticks(first, last, width / 90)) {
    add("text", { x: x(at), y: bottom + 16, "text-anchor": "middle" }, at);
  }
  add("text", { x: 0, y: 12 }, terrain ? "Altitude (m)" : "Height (m)");
  add("text", { x: (left + right) / 2, y: height - 4, "text-anchor": "middle" }, "Distance (m)");
  for (const [from, to, base, roof] of blocks) {
    shape("polygon", [[from, base], [from, roof], [to, roof], [to, base]], { fill: COLOURS.building });
  }
  shape("polygon", [[first, low], ...ground, [last, low]], { fill: COLOURS.ground });
  shape("polyline", ground, { fill: "none", stroke: "#7a6847" });
  shape("polygon", zone, { fill: COLOURS.fresnel, opacity: 0.45 });
  shape("polyline", ends, { stroke: COLOURS.link, "stroke-width": 1.5 });
  const [user, station] = ends.map(([at, level]) => ({ cx: x(at), cy: y(level), stroke: "white" }));
  add("circle", { ...user, r: 5, fill: COLOURS.ink });
  add("circle", { ...station, r: 8, fill: COLOURS.station });
  add("text", { x: station.cx + 8, y: station.cy - 13, "text-anchor": "end" }, stations[users.station[m]].name);
  key.replaceChildren(
    keyEntry("Straight path", COLOURS.link, "line"),
    keyEntry("First Fresnel zone", "#b3ddf5"),
    ...(blocks.length ? [keyEntry("Buildings", COLOURS.building)] : []),
    keyEntry(terrain?.thinned ? `Ground, thinned to ${terrain.spacing.toFixed(0)} m` : "Ground", COLOURS.ground),
  );
}
