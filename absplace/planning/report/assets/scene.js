// The 3D view, with its switches.

function hasWebGL() {
  return Boolean(document.createElement("canvas").getContext("webgl"));
}

function sceneLayout(traces, view) {
  let [low, high] = [Infinity, -Infinity];
  for (const level of traces.flatMap((trace) => trace.z.flat())) {
    if (level !== null) [low, high] = [Math.min(low, level), Math.max(high, level)];
  }
  const side = Math.max(east - west, north - south);
  const height = Math.max(high - low, 0.05 * side);
  const levels = [low - 0.01 * height, low + 1.15 * height]; // with room for the labels
  const scale = 2 / Math.max(side, height);
  const axis = (text, limits) => ({
    title: { text },
    range: limits,
    nticks: 6,
    color: "#55636f",
    gridcolor: "#e1e6ea",
    zeroline: false,
    showspikes: false,
  });
  // The field of view is vertical, so a narrow screen needs more distance.
  const wide = 0.44 + (0.52 * (north - south)) / side + (0.3 * height) / Math.max(side, height);
  const distance = Math.max(wide, (1.42 * view.clientHeight) / view.clientWidth);
  return {
    margin: { l: 0, r: 0, t: 0, b: 0 },
    paper_bgcolor: "#f3f6f8",
    showlegend: false,
    font: { family: "Arial, sans-serif", size: 11 },
    scene: {
      xaxis: axis("x, east (m)", [west, east]),
      yaxis: axis("y, north (m)", [south, north]),
      zaxis: { ...axis(terrain ? "Altitude (m)" : "z (m)", levels), nticks: 3 },
      aspectmode: "manual",
      aspectratio: { x: scale * (east - west), y: scale * (north - south), z: scale * (levels[1] - levels[0]) },
      camera: {
        eye: { x: 0.55 * distance, y: -1.9 * distance, z: 1.4 * distance },
        center: { x: 0.05, y: 0, z: -0.28 },
      },
      hovermode: false,
      dragmode: "turntable",
    },
  };
}

function chosenPoints(m) {
  const station = stations[users.station[m]];
  return columns(station ? [userAt(m), station.at] : [userAt(m)]);
}

function layerSwitch(view, layer, indices) {
  const box = element("input", { type: "checkbox", checked: layer.on });
  box.onchange = () => {
    layer.on = box.checked;
    Plotly.restyle(view, { visible: layer.on }, indices);
  };
  return element("label", {}, box, swatch(layer.colour, layer.shape), layer.name);
}

/** A WebGL canvas cannot be laid out anew for paper, so a copy of it is printed. */
function takeStill(view) {
  const [source, still] = [view.querySelector(".gl-container canvas"), byId("still")];
  if (!source?.width) return;
  // Its pixels last for one frame, and Plotly.toImage answers too late for the printer.
  view._fullLayout.scene?._scene?.glplot?.redraw();
  Object.assign(still, { width: source.width, height: source.height, className: "taken" });
  still.getContext("2d").drawImage(source, 0, 0);
}

/** Draw the view with a user marked. A click calls `choose`. Returns what marks another user. */
async function showScene(first, choose) {
  const view = byId("stage");
  if (!hasWebGL()) {
    view.hidden = true;
    view.parentNode.querySelector(".hint").hidden = true;
    byId("scene-note").textContent = "This browser has no WebGL, which only the 3D view needs.";
    return () => {};
  }
  const chosen = {
    type: "scatter3d",
    mode: "lines",
    ...chosenPoints(first),
    line: { color: COLOURS.chosen, width: 7 },
  };
  const layers = [...sceneLayers(), { name: "Chosen link", colour: COLOURS.chosen, shape: "line", traces: [chosen], on: true }];
  const traces = [];
  for (const layer of layers) {
    const indices = layer.traces.map((_, n) => traces.length + n);
    traces.push(...layer.traces.map(({ targets, ...trace }) => ({ ...trace, name: layer.name, visible: layer.on })));
    byId("layers").append(layerSwitch(view, layer, indices));
  }
  await Plotly.newPlot(view, traces, sceneLayout(traces, view), {
    responsive: true,
    displaylogo: false,
    showSendToCloud: false,
    modeBarButtons: [["zoom3d", "pan3d", "tableRotation", "resetCameraLastSave3d", "toImage"]],
    displayModeBar: true,
  });
  const shown = () => layers.filter((layer) => layer.on).flatMap((layer) => layer.traces);
  enablePicking(view, () => shown().flatMap((trace) => trace.targets ?? []), choose);
  addEventListener("beforeprint", () => takeStill(view));
  return (m) => {
    const { x, y, z } = chosenPoints(m);
    byId("scene-note").replaceChildren(
      `Chosen: ${users.names[m]}. `,
      element("a", { href: "#people", className: "screen" }, "See its profile"),
    );
    if (m !== first) Plotly.restyle(view, { x: [x], y: [y], z: [z] }, [traces.length - 1]);
    first = m;
  };
}
