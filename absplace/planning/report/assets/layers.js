// The layers of the 3D view, as plotly's traces. No name from a file may go into one: plotly
// reads markup.

const CROWD = 500; // more users get small marks, and their links start switched off
const SURFACE_POINTS = 140; // along the longer side
const UNLIT = { ambient: 1, diffuse: 0, specular: 0, fresnel: 0 };

/** x, y and z of points; a null breaks a line. */
function columns(points) {
  const [x, y, z] = range(3).map((axis) => points.map((point) => point && point[axis]));
  return { x, y, z };
}

function lineTrace(paths, line) {
  const points = paths.flatMap((path) => [...path, null]);
  return { type: "scatter3d", mode: "lines", ...columns(points), line };
}

/** Marks that can be pointed at: each target has `at`, a `title` and `figures()`. */
function markTrace(targets, marker) {
  return { type: "scatter3d", mode: "markers", ...columns(targets.map(({ at }) => at)), marker, targets };
}

function meshTrace(points, corners, style) {
  const [i, j, k] = range(3).map((n) => corners.filter((_, at) => at % 3 === n));
  return { type: "mesh3d", ...columns(points), i, j, k, lighting: UNLIT, ...style };
}

function groundTraces() {
  const step = Math.max(east - west, north - south) / SURFACE_POINTS;
  const spread = (low, high) => {
    const count = terrain ? Math.ceil((high - low) / step) : 1;
    return range(count + 1).map((n) => low + ((high - low) * n) / count);
  };
  const [x, y] = [spread(west, east), spread(south, north)];
  const over = (value) => y.map((at) => x.map((along) => value(along, at, step)));
  const shades = terrain ? ["#8f9c7c", "#cbd0ae", "#f7f2dc"] : Array(3).fill("#e6e6dc");
  const still = { highlight: false };
  return [{
    type: "surface",
    x,
    y,
    z: over(groundAt),
    surfacecolor: over(lightAt),
    cmin: 0.25,
    cmax: 0.95,
    colorscale: shades.map((shade, n) => [n / 2, shade]),
    showscale: false,
    lighting: UNLIT,
    contours: { x: still, y: still, z: still },
  }];
}

/** One mesh. Corner n of the rings is vertex 2n at the bottom, and 2n + 1 at the top. */
function buildingTraces() {
  const { xy, starts, owner, bottom, top, roofs } = buildings;
  if (!owner.length) return [];
  const points = [];
  owner.forEach((building, ring) => {
    for (let n = starts[ring]; n < starts[ring + 1]; n++) {
      const [x, y] = [xy[2 * n], xy[2 * n + 1]];
      points.push([x, y, bottom[building]], [x, y, top[building]]);
    }
  });
  const corners = Array.from(roofs, (n) => 2 * n + 1);
  const intensity = Array(roofs.length / 3).fill(1);
  eachWall((n) => {
    const heading = Math.atan2(xy[2 * n + 3] - xy[2 * n + 1], xy[2 * n + 2] - xy[2 * n]);
    const light = 0.36 + 0.3 * Math.cos(heading + 0.9);
    corners.push(2 * n, 2 * n + 2, 2 * n + 3, 2 * n, 2 * n + 3, 2 * n + 1);
    intensity.push(light, light);
  });
  const colorscale = [[0, "#7f8b97"], [1, "#f6f8fa"]];
  const style = { intensity, intensitymode: "cell", cmin: 0, cmax: 1, colorscale, showscale: false };
  return [meshTrace(points, corners, style)];
}

function zoneTraces() {
  const [points, corners, edges, spots] = [[], [], [], []];
  for (const zone of plan.zones) {
    const corner = (n, levels) => [zone.xy[2 * n], zone.xy[2 * n + 1], levels[n]];
    for (let n = 0; n < zone.top.length; n += 2) {
      const [low, high] = [zone.bottom, zone.top].map((at) => [corner(n, at), corner(n + 1, at)]);
      corners.push(...[0, 1, 3, 0, 3, 2].map((offset) => points.length + offset));
      points.push(...low, ...high);
      edges.push(low, high);
    }
    if (zone.top.length) {
      spots.push({ at: corner(0, zone.top), title: zone.name, figures: () => ({ Closed: zone.heights }) });
    }
  }
  if (!points.length) return [];
  return [
    meshTrace(points, corners, { color: COLOURS.zone, opacity: 0.2 }),
    lineTrace(edges, { color: COLOURS.zone, width: 3 }),
    markTrace(spots, { color: COLOURS.zone, size: 4, symbol: "square" }),
  ];
}

function userTraces(served) {
  const group = everyone.filter((m) => users.served[m] === served);
  if (!group.length) return [];
  const size = everyone.length > CROWD ? 2 : 3.5;
  const marker = served
    ? { color: COLOURS.ink, size }
    : { color: COLOURS.leftOut, size: size + 1, symbol: "diamond" };
  const targets = group.map((m) => ({ at: userAt(m), title: users.names[m], figures: () => userFigures(m), user: m }));
  return [markTrace(targets, marker)];
}

/** Labelled marks, each on a line down to the ground, without which its height cannot be seen. */
function nodeTraces(group, color, symbol) {
  if (!group.length) return [];
  const marker = { color, size: 7, symbol: group.map(symbol), line: { color: "white", width: 1 } };
  const targets = group.map(({ at, name, figures }) => ({ at, title: name, figures: () => figures }));
  const drops = group.map(({ at }) => [at, [at[0], at[1], groundAt(at[0], at[1])]]);
  const marks = {
    ...markTrace(targets, marker),
    mode: "markers+text",
    text: group.map((node, n) => (group.length > 8 ? String(n + 1) : node.name)),
    textposition: "top center",
    textfont: { color: COLOURS.ink, size: 14, family: "Arial, sans-serif" },
  };
  return [lineTrace(drops, { color, width: 2 }), marks];
}

function linkTraces() {
  const linked = everyone.filter((m) => users.served[m] && users.station[m] >= 0);
  const paths = linked.map((m) => [userAt(m), stations[users.station[m]].at]);
  return paths.length ? [lineTrace(paths, { color: "#4a9fd1", width: 1.5 })] : [];
}

function hopTraces() {
  if (!plan.hops.length) return [];
  const paths = plan.hops.map((hop) => [nodes[hop.from].at, nodes[hop.to].at]);
  const middles = plan.hops.map((hop, n) => ({
    at: range(3).map((axis) => (paths[n][0][axis] + paths[n][1][axis]) / 2),
    title: `${nodes[hop.from].name} to ${nodes[hop.to].name}`,
    figures: () => ({ Rate: rateText(hop.rate), Load: `${Math.round(100 * hop.load)}%` }),
  }));
  return [
    lineTrace(paths, { color: COLOURS.relay, width: 5 }),
    markTrace(middles, { color: COLOURS.relay, size: 3 }),
  ];
}

/** Dashes break up in perspective, so waypoints tell routes from hops. */
function routeTraces() {
  if (!plan.routes.length) return [];
  const [x, y, ground] = plan.routes[0][0];
  const marker = { color: COLOURS.route, size: 3, symbol: "square" };
  const waypoints = plan.routes
    .flatMap((route) => route.slice(0, -1))
    .map((at) => ({ at, title: "Waypoint", figures: () => ({ "Above launch": `${(at[2] - ground).toFixed(0)} m` }) }));
  const launch = {
    type: "scatter3d",
    mode: "text",
    ...columns([[x, y, Math.max(...plan.routes.map((route) => route[1]?.[2] ?? ground))]]), // clear of roofs
    text: ["Launch"],
    textfont: { color: COLOURS.route, size: 13, family: "Arial, sans-serif" },
  };
  return [lineTrace(plan.routes, { color: COLOURS.route, width: 3 }), markTrace(waypoints, marker), launch];
}

/** The layers that have something to show. */
function sceneLayers() {
  const layer = (name, colour, shape, traces, on = true) => ({ name, colour, shape, traces, on });
  const stationSymbol = (node) => (node.pinned ? "square" : "circle");
  return [
    layer(terrain ? "Terrain" : "Ground", terrain ? "#bfc4a0" : "#e6e6dc", "area", groundTraces()),
    layer("Buildings", COLOURS.building, "area", buildingTraces()),
    layer("No-fly zones", COLOURS.zone, "area", zoneTraces()),
    layer("ABSs", COLOURS.station, "dot", nodeTraces(stations, COLOURS.station, stationSymbol)),
    layer(plan.isArea ? "Demand points" : "Users", COLOURS.ink, "dot", userTraces(1)),
    layer("Left out", COLOURS.leftOut, "diamond", userTraces(0)),
    layer("Links", "#4a9fd1", "line", linkTraces(), !plan.isArea && everyone.length <= CROWD),
    layer("Gateways", COLOURS.relay, "diamond", nodeTraces(plan.gateways, COLOURS.relay, () => "diamond")),
    layer("Relay hops", COLOURS.relay, "line", hopTraces()),
    layer("Routes", COLOURS.route, "line", routeTraces()),
  ].filter(({ traces }) => traces.length);
}
