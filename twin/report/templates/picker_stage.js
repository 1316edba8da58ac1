// Draws the scan in parallel projection, turns it, and finds the exact point of skin under a click.
// Points outside this file are in the scan's unit. Inside it, they are measured from `view.centre` in `view.reach`.
const byId = (id) => document.getElementById(id);
const bytes = (packed) => Uint8Array.from(atob(packed.bdata), (c) => c.charCodeAt(0)).buffer;
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const minus = (a, b) => [a[0] - b[0], a[1] - b[1], a[2] - b[2]];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];

class Stage {
  // While `brush.active()`, a plain drag paints instead of turning the face.
  constructor(onClick, onDraw, brush) {
    this.points = new Float32Array(bytes(view.points));
    this.faces = new Uint32Array(bytes(view.faces));
    this.depth = 2 * this.points.reduce((most, value) => Math.max(most, Math.abs(value)), 1);
    this.onDraw = onDraw;
    this.gl = byId("face").getContext("webgl2");
    if (this.gl) this.upload();
    this.listen(byId("marks"), onClick, brush);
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

  listen(canvas, onClick, brush) {
    let dragged = null, painting = false;
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      painting = brush.active() && event.button === 0 && !event.shiftKey;
      if (painting) { brush.begin(); brush.dab(this.skinAt(event.offsetX, event.offsetY)); } else dragged = 0;
    };
    canvas.onpointermove = ({ movementX: right, movementY: down, offsetX, offsetY, shiftKey, buttons }) => {
      if (painting) brush.dab(this.skinAt(offsetX, offsetY));
      if (dragged === null || (dragged += Math.hypot(right, down)) < 5) return;
      if (shiftKey || buttons > 1) this.pan = [this.pan[0] + right / this.pixels, this.pan[1] - down / this.pixels];
      else { this.turn(2, 0, right / 200); this.turn(1, 2, down / 200); }
      this.draw();
    };
    canvas.onpointerup = (event) => {
      if (dragged !== null && dragged < 5 && event.button === 0) onClick(this.skinAt(event.offsetX, event.offsetY));
      if (painting) brush.end();
      dragged = null;
      painting = false;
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
      [gl.VERTEX_SHADER]: `attribute vec3 point, normal, colour; attribute vec4 place; uniform mat3 axes, mapAxes; uniform vec3 pan, scale, middle;
        varying vec3 facing, paint, way; varying vec4 inAtlas;
        void main() { gl_Position = vec4((point * axes + pan) * scale, 1); facing = normalize(normal * 1e4) * axes;
          paint = colour; inAtlas = place; way = (point - middle) * mapAxes; }`,
      [gl.FRAGMENT_SHADER]: `precision highp float; varying vec3 facing, paint, way; varying vec4 inAtlas;
        uniform sampler2D atlas, map; uniform float across, tint, shading; uniform vec2 span, ahead;
        void main() { vec3 n = normalize(facing.z < 0. ? -facing : facing);
          vec3 own = inAtlas.z < -.5 ? paint : texture2D(atlas, (inAtlas.zw + fract(inAtlas.xy * vec2(1, -1))) / across).rgb;
          vec4 over = texture2D(map, vec2(atan(way.x, way.z), atan(way.y, length(way.xz))) / span + ahead);
          float light = mix(1., .22 + .3 * n.z + .55 * max(dot(n, vec3(-.3, .55, .78)), 0.), shading);
          gl_FragColor = vec4(mix(own * light, over.rgb, over.a * tint), 1); }`,
    };
    for (const [kind, source] of Object.entries(shaders)) {
      const shader = gl.createShader(Number(kind));
      gl.shaderSource(shader, source); gl.compileShader(shader); gl.attachShader(program, shader);
    }
    gl.linkProgram(program); gl.useProgram(program); gl.enable(gl.DEPTH_TEST);
    const colours = view.colours ? Float32Array.from(new Uint8Array(bytes(view.colours)), (value) => value / 255) : this.points.map((_, at) => [0.92, 0.8, 0.72][at % 3]);
    // A vertex on a texture's seam has a place of its own in each triangle, so every corner is sent.
    const byCorner = (values) => new Float32Array(3 * this.faces.length).map((_, at) => values[3 * this.faces[Math.floor(at / 3)] + (at % 3)]);
    const places = view.texture ? new Float32Array(bytes(view.texture.places)) : new Float32Array(4 * this.faces.length).fill(-1);
    const attributes = { point: byCorner(this.points), normal: byCorner(this.normals()), colour: byCorner(colours), place: places };
    for (const [name, values] of Object.entries(attributes)) {
      const place = gl.getAttribLocation(program, name);
      gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer()); gl.bufferData(gl.ARRAY_BUFFER, values, gl.STATIC_DRAW);
      gl.enableVertexAttribArray(place); gl.vertexAttribPointer(place, values.length / this.faces.length, gl.FLOAT, false, 0, 0);
    }
    gl.uniform1f(gl.getUniformLocation(program, "shading"), view.texture ? 0.35 : 1); // a photograph has light of its own
    gl.uniform1f(gl.getUniformLocation(program, "across"), view.texture?.across ?? 1);
    gl.uniform2f(gl.getUniformLocation(program, "span"), 1, 1);
    this.textures = [gl.createTexture(), gl.createTexture()];
    if (view.texture) this.load("atlas", 0, view.texture.picture).then(() => this.draw());
  }

  async load(name, unit, address) {
    const { gl } = this, image = Object.assign(new Image(), { src: address });
    await image.decode();
    gl.activeTexture(gl.TEXTURE0 + unit); gl.bindTexture(gl.TEXTURE_2D, this.textures[unit]);
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, gl.RGBA, gl.UNSIGNED_BYTE, image);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
    for (const edge of [gl.TEXTURE_WRAP_S, gl.TEXTURE_WRAP_T]) gl.texParameteri(gl.TEXTURE_2D, edge, gl.CLAMP_TO_EDGE);
    gl.uniform1i(gl.getUniformLocation(this.program, name), unit);
  }

  // Lays the skin map over the face, or takes it off.
  async overlay(skin) {
    const { gl } = this, uniform = (name) => gl.getUniformLocation(this.program, name);
    if (!gl) return;
    if (skin) {
      await this.load("map", 1, skin.picture);
      gl.uniformMatrix3fv(uniform("mapAxes"), false, skin.axes.flat());
      gl.uniform3fv(uniform("middle"), minus(skin.middle, view.centre).map((value) => value / view.reach));
      gl.uniform2fv(uniform("span"), skin.radians);
      gl.uniform2fv(uniform("ahead"), skin.ahead);
    }
    this.mapped = Boolean(skin);
    this.draw();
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
    gl.uniform1f(uniform("tint"), this.mapped && byId("showMap").checked ? 1 : 0);
    gl.drawArrays(gl.TRIANGLES, 0, this.faces.length);
    this.onDraw();
  }
}
