// Pointing in the 3D view. Plotly's own picking misses taps, and marks that lines end in; and
// its labels read markup, which a name may hold.

const REACH = { mouse: 12, finger: 22 }; // pixels

/** A function from a point in metres to pixels in the window, by plotly's present camera. */
function projection(view) {
  const { glplot, dataScale } = view._fullLayout.scene._scene;
  const matrices = ["model", "view", "projection"].map((name) => glplot.cameraParams[name]);
  const box = view.getBoundingClientRect();
  const times = (v, m) => [0, 1, 2, 3].map((n) => v[0] * m[n] + v[1] * m[n + 4] + v[2] * m[n + 8] + v[3] * m[n + 12]);
  return (point) => {
    const [x, y, , w] = matrices.reduce(times, [...point.map((value, axis) => value * dataScale[axis]), 1]);
    if (w <= 0) return [Infinity, Infinity]; // behind the camera
    return [box.x + (box.width * (1 + x / w)) / 2, box.y + (box.height * (1 - y / w)) / 2];
  };
}

function nearestTarget(view, targets, { clientX, clientY, pointerType }) {
  const project = projection(view);
  let [nearest, least] = [undefined, pointerType === "touch" ? REACH.finger : REACH.mouse];
  for (const target of targets) {
    const [x, y] = project(target.at);
    const distance = Math.hypot(x - clientX, y - clientY);
    if (distance < least) [nearest, least] = [target, distance];
  }
  return nearest;
}

function showTip(target, event) {
  const tip = byId("tip");
  tip.hidden = !target;
  if (!target) return;
  tip.replaceChildren(element("b", {}, target.title), element("dl", { className: "pairs" }, ...pairs(target.figures())));
  const beside = (at, size, room) => clamp(at + 14 + size > room ? at - 14 - size : at + 14, 0, room - size);
  tip.style.left = `${beside(event.clientX, tip.offsetWidth, innerWidth)}px`;
  tip.style.top = `${beside(event.clientY, tip.offsetHeight, innerHeight)}px`;
}

/** Show the figures of the nearest of `targets()`, and `choose` a user who is clicked. */
function enablePicking(view, targets, choose) {
  let pressed;
  const listen = (name, handler) => view.addEventListener(name, handler, true);
  const pick = (event) => {
    const onScene = event.target.tagName === "CANVAS";
    const target = onScene && !event.buttons ? nearestTarget(view, targets(), event) : undefined;
    showTip(target, event);
    return target;
  };
  listen("pointermove", pick);
  listen("pointerdown", (event) => (pressed = event));
  listen("pointerup", (event) => {
    if (!pressed || Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) > 6) return;
    const user = pick(event)?.user;
    if (user !== undefined) choose(user);
  });
  view.addEventListener("mouseleave", () => showTip());
  addEventListener("scroll", () => showTip());
}
