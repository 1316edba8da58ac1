// Draws the scan in parallel projection, turns it, and finds the exact point of skin under a click.
// Points outside this file are in the scan's unit. Inside it, they are measured from `view.centre` in `view.reach`.
const byId = (id) => document.getElementById(id);
const bytes = (packed) => Uint8Array.from(atob(packed.bdata), (c) => c.charCodeAt(0)).buffer;
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const minus = (a, b) => [a[0] - b[0], a[1] - b[1], a[2] - b[2]];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];

class Stage {
  constructor(onClick, onDraw) {
    this.points = new Float32Array(bytes(view.points));
    this.faces = new Uint32Array(bytes(view.faces));
    this.depth = 2 * this.points.reduce((most, value) => Math.max(most, Math.abs(value)), 1);
    this.onDraw = onDraw;
    this.gl = byId("face").getContext("webgl2");
    if (this.gl) this.upload();
    this.listen(byId("marks"), onClick);
    this.face(view.axes);
    new ResizeObserver(() => this.draw()).observe(byId("stage"));
  }

  // The rows of `axes` are the screen's right, up and out, in the scan.
  face(axes) { Object.assign(this, { axes: axes.map((row) => [...row]), zoom: 1, pan: [0, 0] }); }

  turn(from, to, angle) {
    const [a, b, c, s] = [this.axes[from], this.axes[to], Math.cos(angle), Math.sin(angle)];
    this.axes[from] = a.map((value, at) => c * value - s * b[at]);
    this.axes[to] = b.map((value, at) => c * value + s * a[at]);
  }

  get size() { return [byId("stage").clientWidth, byId("stage").clientHeight]; }
  get pixels() { return (this.zoom * Math.min(...this.size)) / 2; }
  vertex(at) { return this.points.subarray(3 * at, 3 * at + 3); }

  toScreen(point) {
    const local = minus(point, view.centre).map((value) => value / view.reach), [width, height] = this.size;
    const [x, y] = [0, 1].map((axis) => (dot(this.axes[axis], local) + this.pan[axis]) * this.pixels);
    return [width / 2 + x, height / 2 - y];
  }

  skinAt(left, top) {
    const [width, height] = this.size, { faces } = this, count = this.points.length / 3;
    const aim = [(left - width / 2) / this.pixels - this.pan[0], (height / 2 - top) / this.pixels - this.pan[1], 0];
    const [x, y, z] = this.axes.map((axis, a) => Float64Array.from({ length: count }, (_, at) => dot(axis, this.vertex(at)) - aim[a]));
    let nearest = -Infinity;
    for (let at = 0; at < faces.length; at += 3) {
      const a = faces[at], b = faces[at + 1], c = faces[at + 2];
      const u = x[b] * y[c] - x[c] * y[b], v = x[c] * y[a] - x[a] * y[c], w = x[a] * y[b] - x[b] * y[a], area = u + v + w;
      if (area !== 0 && u * area >= 0 && v * area >= 0 && w * area >= 0) nearest = Math.max(nearest, (u * z[a] + v * z[b] + w * z[c]) / area);
    }
    if (nearest === -Infinity) return null;
    return view.centre.map((middle, axis) => middle + view.reach * dot([aim[0], aim[1], nearest], this.axes.map((row) => row[axis])));
  }

  listen(canvas, onClick) {
    let dragged = null;
    canvas.onpointerdown = (event) => { dragged = 0; canvas.setPointerCapture(event.pointerId); };
    canvas.onpointermove = ({ movementX: right, movementY: down, shiftKey, buttons }) => {
      if (dragged === null || (dragged += Math.hypot(right, down)) < 5) return;
      if (shiftKey || buttons > 1) this.pan = [this.pan[0] + right / this.pixels, this.pan[1] - down / this.pixels];
      else { this.turn(2, 0, right / 200); this.turn(1, 2, down / 200); }
      this.draw();
    };
    canvas.onpointerup = (event) => {
      if (dragged !== null && dragged < 5 && event.button === 0) onClick(this.skinAt(event.offsetX, event.offsetY));
      dragged = null;
    };
    canvas.oncontextmenu = (event) => event.preventDefault();
    canvas.onwheel = (event) => {
      event.preventDefault();
      const before = this.pixels, from = [event.offsetX - this.size[0] / 2, this.size[1] / 2 - event.offsetY];
      this.zoom = Math.min(Math.max(this.zoom * Math.exp(-event.deltaY / 600), 0.1), 60);
      this.pan = this.pan.map((value, axis) => value + from[axis] * (1 / this.pixels - 1 / before));
      this.draw();
    };
  }

  normals() {
    const sums = new Float32Array(this.points.length);
    for (let at = 0; at < this.faces.length; at += 3) {
      const corners = this.faces.subarray(at, at + 3), [a, b, c] = Array.from(corners, (corner) => this.vertex(corner));
      const normal = cross(minus(b, a), minus(c, a));
      for (const corner of corners) normal.forEach((value, axis) => { sums[3 * corner + axis] += value; });
    }
    return sums;
  }

  upload() {
    const { gl } = this, program = (this.program = gl.createProgram());
    const shaders = {
      [gl.VERTEX_SHADER]: `attribute vec3 point, normal, colour; uniform mat3 axes; uniform vec3 pan, scale; varying vec3 facing, paint;
        void main() { gl_Position = vec4((point * axes + pan) * scale, 1); facing = normalize(normal * 1e4) * axes; paint = colour; }`,
      [gl.FRAGMENT_SHADER]: `precision highp float; varying vec3 facing, paint;
        void main() { vec3 n = normalize(facing.z < 0. ? -facing : facing);
          gl_FragColor = vec4(paint * (.22 + .3 * n.z + .55 * max(dot(n, vec3(-.3, .55, .78)), 0.)), 1); }`,
    };
    for (const [kind, source] of Object.entries(shaders)) {
      const shader = gl.createShader(Number(kind));
      gl.shaderSource(shader, source); gl.compileShader(shader); gl.attachShader(program, shader);
    }
    gl.linkProgram(program); gl.useProgram(program); gl.enable(gl.DEPTH_TEST);
    const colours = view.colours ? Float32Array.from(new Uint8Array(bytes(view.colours)), (value) => value / 255) : this.points.map((_, at) => [0.92, 0.8, 0.72][at % 3]);
    for (const [name, values] of Object.entries({ point: this.points, normal: this.normals(), colour: colours })) {
      const place = gl.getAttribLocation(program, name);
      gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer()); gl.bufferData(gl.ARRAY_BUFFER, values, gl.STATIC_DRAW);
      gl.enableVertexAttribArray(place); gl.vertexAttribPointer(place, 3, gl.FLOAT, false, 0, 0);
    }
    gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, gl.createBuffer()); gl.bufferData(gl.ELEMENT_ARRAY_BUFFER, this.faces, gl.STATIC_DRAW);
  }

  draw() {
    const { gl } = this, [width, height] = this.size;
    if (!gl) return;
    for (const canvas of [byId("face"), byId("marks")]) Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    const uniform = (name) => gl.getUniformLocation(this.program, name);
    gl.viewport(0, 0, gl.canvas.width, gl.canvas.height);
    gl.uniformMatrix3fv(uniform("axes"), false, this.axes.flat());
    gl.uniform3f(uniform("pan"), ...this.pan, 0);
    gl.uniform3f(uniform("scale"), (2 * this.pixels) / width, (2 * this.pixels) / height, -1 / this.depth);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.drawElements(gl.TRIANGLES, this.faces.length, gl.UNSIGNED_INT, 0);
    this.onDraw();
  }
}
