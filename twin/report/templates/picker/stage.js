// The view of the scan, in parallel projection: how it is turned, and which point of skin is under the pointer.
// A `point` is in the scan's unit. A `local` one is measured from `view.centre`, in `view.reach`.
// A `place` is [left, top] on the canvas, in CSS pixels.
const [RIGHT, UP, OUT] = [0, 1, 2]; // the screen's axes
const CLICK_PIXELS = 5; // a pointer that moves less than this has clicked, not dragged
const PIXELS_PER_RADIAN = 200;
const WHEEL_PER_ZOOM = 600; // the scroll that zooms by a factor of e
const ZOOM = { least: 0.1, most: 60 };

const byId = (id) => document.getElementById(id);
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const plus = (a, b) => a.map((value, axis) => value + b[axis]);
const minus = (a, b) => a.map((value, axis) => value - b[axis]);
const times = (a, factor) => a.map((value) => value * factor);
const distance = (a, b) => Math.hypot(...minus(a, b));
const toLocal = (point) => times(minus(point, view.centre), 1 / view.reach);
const unpacked = (packed) => Uint8Array.from(atob(packed.bdata), (letter) => letter.charCodeAt(0)).buffer;

// How far out of the screen a triangle is at that place in view, or minus infinity beside it.
function heightAt(right, up, [a, b, c]) {
  // The place's barycentric weights, times twice the triangle's signed area.
  const weight = (p, q) => (p[RIGHT] - right) * (q[UP] - up) - (q[RIGHT] - right) * (p[UP] - up);
  const u = weight(b, c);
  const v = weight(c, a);
  const w = weight(a, b);
  const area = u + v + w;
  const isInside = area !== 0 && u * area >= 0 && v * area >= 0 && w * area >= 0;
  return isInside ? (u * a[OUT] + v * b[OUT] + w * c[OUT]) / area : -Infinity;
}

class Stage {
  constructor(onDraw) {
    this.vertices = new Float32Array(unpacked(view.points)); // local x, y, z of each in turn
    this.faces = new Uint32Array(unpacked(view.faces));
    this.onDraw = onDraw;
    this.lookAlong(view.axes);
    const gl = byId("face").getContext("webgl2");
    this.canDraw = Boolean(gl);
    if (gl) this.renderer = new Renderer(gl, this.vertices, this.faces, () => this.draw());
    new ResizeObserver(() => this.draw()).observe(byId("stage"));
  }

  get size() {
    return [byId("stage").clientWidth, byId("stage").clientHeight];
  }

  // How many there are to a local unit.
  get pixels() {
    return (this.zoom * Math.min(...this.size)) / 2;
  }

  // The rows of `axes` are the screen's right, up and out, in the scan.
  lookAlong(axes) {
    this.axes = axes.map((row) => [...row]);
    this.zoom = 1;
    this.pan = [0, 0];
  }

  resetView(axes) {
    this.lookAlong(axes);
    this.draw();
  }

  turn(from, to, angle) {
    const [cosine, sine] = [Math.cos(angle), Math.sin(angle)];
    const [first, second] = [this.axes[from], this.axes[to]];
    this.axes[from] = minus(times(first, cosine), times(second, sine));
    this.axes[to] = plus(times(second, cosine), times(first, sine));
  }

  roll(angle) {
    this.turn(RIGHT, UP, angle);
    this.draw();
  }

  orbit(right, down) {
    this.turn(OUT, RIGHT, right / PIXELS_PER_RADIAN);
    this.turn(UP, OUT, down / PIXELS_PER_RADIAN);
    this.draw();
  }

  shift(right, down) {
    this.pan = plus(this.pan, times([right, -down], 1 / this.pixels));
    this.draw();
  }

  // What is at `place` stays there.
  zoomAt(place, wheel) {
    const before = this.inViewAt(place);
    this.zoom = clamp(this.zoom * Math.exp(-wheel / WHEEL_PER_ZOOM), ZOOM.least, ZOOM.most);
    this.pan = plus(this.pan, minus(this.inViewAt(place), before));
    this.draw();
  }

  // Local lengths along the screen's right and up.
  inViewAt([left, top]) {
    const [width, height] = this.size;
    return minus(times([left - width / 2, height / 2 - top], 1 / this.pixels), this.pan);
  }

  toScreen(point) {
    const [width, height] = this.size;
    const local = toLocal(point);
    const [right, up] = [RIGHT, UP].map((axis) => (dot(this.axes[axis], local) + this.pan[axis]) * this.pixels);
    return [width / 2 + right, height / 2 - up];
  }

  // The nearest point of the scan at a place, or null.
  skinAt(place) {
    return this.skinAlong(place, place)[0];
  }

  // The same at each pixel of a straight stroke, from end to end.
  skinAlong(from, to) {
    const { faces } = this;
    const [x, y, z] = [RIGHT, UP, OUT].map((axis) => this.verticesAlong(axis));
    const [start, end] = [from, to].map((place) => this.inViewAt(place));
    const misses = (lengths, axis, a, b, c) =>
      Math.max(lengths[a], lengths[b], lengths[c]) < Math.min(start[axis], end[axis]) ||
      Math.min(lengths[a], lengths[b], lengths[c]) > Math.max(start[axis], end[axis]);
    const side = (at) => Math.sign((x[at] - start[0]) * (end[1] - start[1]) - (y[at] - start[1]) * (end[0] - start[0]));
    const crossed = [];
    for (let at = 0; at < faces.length; at += 3) {
      const a = faces[at];
      const b = faces[at + 1];
      const c = faces[at + 2];
      const isAside = misses(x, RIGHT, a, b, c) || misses(y, UP, a, b, c) || Math.abs(side(a) + side(b) + side(c)) === 3;
      if (!isAside) crossed.push([a, b, c].map((vertex) => [x[vertex], y[vertex], z[vertex]]));
    }
    const steps = Math.ceil(distance(from, to));
    return Array.from({ length: steps + 1 }, (_, step) => {
      const [right, up] = plus(start, times(minus(end, start), step / (steps || 1)));
      const out = crossed.reduce((nearest, corners) => Math.max(nearest, heightAt(right, up, corners)), -Infinity);
      if (out === -Infinity) return null;
      const local = [right, up, out].map((length, axis) => times(this.axes[axis], length)).reduce(plus);
      return plus(view.centre, times(local, view.reach));
    });
  }

  // How far each vertex lies along one of the screen's axes.
  verticesAlong(axis) {
    const { vertices } = this;
    const [x, y, z] = this.axes[axis];
    const lengths = new Float64Array(vertices.length / 3);
    return lengths.map((_, at) => x * vertices[3 * at] + y * vertices[3 * at + 1] + z * vertices[3 * at + 2]);
  }

  // Lays the skin map over the face, or takes it off.
  async overlay(skin) {
    const description = JSON.stringify(skin);
    if (description === this.overlaid) return; // drawing a large scan again is slow
    if (skin) await this.renderer?.loadMap(skin);
    this.overlaid = description;
    this.hasMap = Boolean(skin);
    this.draw();
  }

  draw() {
    if (!this.canDraw) return;
    const [width, height] = this.size;
    for (const canvas of [byId("face"), byId("marks")]) {
      canvas.width = width * devicePixelRatio;
      canvas.height = height * devicePixelRatio;
    }
    const scale = [(2 * this.pixels) / width, (2 * this.pixels) / height];
    this.renderer.draw(this.axes, this.pan, scale, this.hasMap && byId("showMap").checked);
    this.onDraw();
  }
}

// A plain press goes to `currentTool()`. If that does not take it, a drag turns the face, and a click is `onClick`'s.
function listenToPointer(stage, currentTool, onClick) {
  const canvas = byId("marks");
  const placeOf = (event) => [event.offsetX, event.offsetY];
  let holder = null; // the tool that took the press
  let travelled = null; // pixels since a press that no tool took
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    const isPlainPress = event.button === 0 && !event.shiftKey;
    holder = isPlainPress && currentTool().press(placeOf(event)) ? currentTool() : null;
    travelled = holder ? null : 0;
  };
  canvas.onpointermove = (event) => {
    holder?.drag(placeOf(event));
    if (travelled === null) return;
    travelled += Math.hypot(event.movementX, event.movementY);
    if (travelled < CLICK_PIXELS) return;
    const withAnotherButton = event.buttons > 1;
    if (event.shiftKey || withAnotherButton) stage.shift(event.movementX, event.movementY);
    else stage.orbit(event.movementX, event.movementY);
  };
  canvas.onpointerup = (event) => {
    const isClick = travelled !== null && travelled < CLICK_PIXELS && event.button === 0;
    if (isClick) onClick(placeOf(event));
    holder?.drag(placeOf(event));
    canvas.onpointercancel();
  };
  canvas.onpointercancel = () => {
    holder?.release();
    holder = null;
    travelled = null;
  };
  canvas.oncontextmenu = (event) => event.preventDefault();
  canvas.onwheel = (event) => {
    event.preventDefault();
    stage.zoomAt(placeOf(event), event.deltaY);
  };
}
