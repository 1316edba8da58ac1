// Draws the scan with WebGL, in its own colours or texture, with the skin map tinted over it.
const PLAIN_COLOUR = [0.92, 0.8, 0.72]; // for a scan that has none
const SHADING_OF_TEXTURE = 0.35; // a photograph has light of its own
const TEXTURE_UNITS = { atlas: 0, map: 1 };
const NO_TILE = -1;

const VERTEX_SHADER = `
  attribute vec3 point, normal, colour;
  attribute vec4 place; // within its tile of the atlas, then the tile's column and row
  uniform mat3 axes, mapAxes;
  uniform vec3 pan, scale, middle;
  varying vec3 facing, vertexColour, fromMiddle;
  varying vec4 inAtlas;

  void main() {
    gl_Position = vec4((point * axes + pan) * scale, 1);
    facing = normalize(normal * 1e4) * axes; // a small triangle's normal would underflow when it is squared
    vertexColour = colour;
    inAtlas = place;
    fromMiddle = (point - middle) * mapAxes;
  }`;

const FRAGMENT_SHADER = `
  precision highp float;
  varying vec3 facing, vertexColour, fromMiddle;
  varying vec4 inAtlas;
  uniform sampler2D atlas, map;
  uniform float across, tint, shading;
  uniform vec2 span, ahead;
  const vec3 LAMP = vec3(-.3, .55, .78);
  const float AMBIENT = .22, FROM_VIEWER = .3, FROM_LAMP = .55;

  void main() {
    bool hasTile = inAtlas.z > -.5;
    vec2 inTile = fract(inAtlas.xy * vec2(1, -1));
    vec3 own = hasTile ? texture2D(atlas, (inAtlas.zw + inTile) / across).rgb : vertexColour;
    vec3 normal = normalize(facing.z < 0. ? -facing : facing);
    float light = AMBIENT + FROM_VIEWER * normal.z + FROM_LAMP * max(dot(normal, LAMP), 0.);
    float longitude = atan(fromMiddle.x, fromMiddle.z);
    float latitude = atan(fromMiddle.y, length(fromMiddle.xz));
    vec4 label = texture2D(map, vec2(longitude, latitude) / span + ahead);
    gl_FragColor = vec4(mix(own * mix(1., light, shading), label.rgb, label.a * tint), 1);
  }`;

class Renderer {
  // `onTexture` is called once the scan's texture can be drawn.
  constructor(gl, vertices, faces, onTexture) {
    this.gl = gl;
    this.corners = faces.length;
    this.depth = 2 * vertices.reduce((most, value) => Math.max(most, Math.abs(value)), 1);
    this.textures = { atlas: gl.createTexture(), map: gl.createTexture() };
    this.compile();
    this.upload(vertices, faces);
    gl.enable(gl.DEPTH_TEST);
    gl.uniform1f(this.uniform("shading"), view.texture ? SHADING_OF_TEXTURE : 1);
    gl.uniform1f(this.uniform("across"), view.texture?.across ?? 1);
    gl.uniform2f(this.uniform("span"), 1, 1);
    if (view.texture) this.loadPicture("atlas", view.texture.picture).then(onTexture);
  }

  uniform(name) {
    return this.gl.getUniformLocation(this.program, name);
  }

  compile() {
    const { gl } = this;
    this.program = gl.createProgram();
    for (const [kind, source] of [[gl.VERTEX_SHADER, VERTEX_SHADER], [gl.FRAGMENT_SHADER, FRAGMENT_SHADER]]) {
      const shader = gl.createShader(kind);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(this.program, shader);
    }
    gl.linkProgram(this.program);
    gl.useProgram(this.program);
  }

  // A vertex on a texture's seam has a place of its own in each triangle, so every corner is sent.
  upload(vertices, faces) {
    const { gl } = this;
    const byCorner = (values) => new Float32Array(3 * faces.length).map((_, at) => values[3 * faces[Math.floor(at / 3)] + (at % 3)]);
    const attributes = {
      point: byCorner(vertices),
      normal: byCorner(vertexNormals(vertices, faces)),
      colour: byCorner(vertexColours(vertices)),
      place: view.texture ? new Float32Array(unpacked(view.texture.places)) : new Float32Array(4 * faces.length).fill(NO_TILE),
    };
    for (const [name, values] of Object.entries(attributes)) {
      const location = gl.getAttribLocation(this.program, name);
      gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer());
      gl.bufferData(gl.ARRAY_BUFFER, values, gl.STATIC_DRAW);
      gl.enableVertexAttribArray(location);
      gl.vertexAttribPointer(location, values.length / faces.length, gl.FLOAT, false, 0, 0);
    }
  }

  async loadPicture(name, address) {
    const { gl } = this;
    const image = new Image();
    image.src = address;
    await image.decode();
    gl.activeTexture(gl.TEXTURE0 + TEXTURE_UNITS[name]);
    gl.bindTexture(gl.TEXTURE_2D, this.textures[name]);
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, gl.RGBA, gl.UNSIGNED_BYTE, image);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_WRAP_S, gl.CLAMP_TO_EDGE);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_WRAP_T, gl.CLAMP_TO_EDGE);
    gl.uniform1i(this.uniform(name), TEXTURE_UNITS[name]);
  }

  async loadMap(skin) {
    const { gl } = this;
    await this.loadPicture("map", skin.picture);
    gl.uniformMatrix3fv(this.uniform("mapAxes"), false, skin.axes.flat());
    gl.uniform3fv(this.uniform("middle"), toLocal(skin.middle));
    gl.uniform2fv(this.uniform("span"), skin.radians);
    gl.uniform2fv(this.uniform("ahead"), skin.ahead);
  }

  draw(axes, pan, scale, showsMap) {
    const { gl } = this;
    gl.viewport(0, 0, gl.canvas.width, gl.canvas.height);
    gl.uniformMatrix3fv(this.uniform("axes"), false, axes.flat());
    gl.uniform3f(this.uniform("pan"), ...pan, 0);
    gl.uniform3f(this.uniform("scale"), ...scale, -1 / this.depth);
    gl.uniform1f(this.uniform("tint"), showsMap ? 1 : 0);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.drawArrays(gl.TRIANGLES, 0, this.corners);
  }
}

function vertexColours(vertices) {
  if (!view.colours) return vertices.map((_, at) => PLAIN_COLOUR[at % 3]);
  return Float32Array.from(new Uint8Array(unpacked(view.colours)), (value) => value / 255);
}

// The sum of the normals of each vertex's triangles, weighted by their areas.
function vertexNormals(vertices, faces) {
  const sums = new Float32Array(vertices.length);
  for (let at = 0; at < faces.length; at += 3) {
    const corners = faces.subarray(at, at + 3);
    const [a, b, c] = Array.from(corners, (corner) => [0, 1, 2].map((axis) => vertices[3 * corner + axis]));
    const normal = cross(minus(b, a), minus(c, a));
    for (const corner of corners) {
      for (let axis = 0; axis < 3; axis++) sums[3 * corner + axis] += normal[axis];
    }
  }
  return sums;
}
