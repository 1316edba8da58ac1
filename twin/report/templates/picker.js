// The picking itself. The server judges every change, and only what it accepted can be confirmed.
const names = guide.map(([name]) => name);
let { landmarks, keepOuts, dabs, proposed } = start;
let placing = names.find((name) => !landmarks[name]) ?? null; // a landmark's name, a keep-out, or nothing
let sureness = ""; // of the last proposal
let preview = null, asked = 0, saved = false;
let brush = null; // "paintOut" or "paintIn", while one is chosen
let shownDabs = dabs.length, metresPerUnit = null;
const strokes = []; // how many dabs there were before each stroke
const stage = new Stage(place, drawMarks, { active: () => brush && metresPerUnit && !saved, begin: () => strokes.push(dabs.length), dab, end: changed });
const complete = () => names.every((name) => landmarks[name]);
const outlining = () => Boolean(placing?.polygon);

async function ask(action, content = {}) {
  const gone = () => { throw new Error("twin is no longer answering. Run `twin landmarks` again."); };
  const reply = await fetch(action + location.search, { method: "POST", body: JSON.stringify(content) }).catch(gone);
  const answer = await reply.json();
  if (!reply.ok) throw new Error(answer.error[0].toUpperCase() + answer.error.slice(1));
  return answer;
}
const picked = () => ({ landmarks, keepOuts, dabs, eyeWidth: byId("eyeWidth").value ? byId("eyeWidth").valueAsNumber : null, checked: byId("checked").checked });
const tell = (text, bad = false) => Object.assign(byId("message"), { textContent: text, className: bad ? "bad" : "" });

function place(point) {
  if (!point || !placing || saved) return;
  if (outlining()) { placing.polygon.push(point); return show(); }
  if (typeof placing === "string") landmarks[placing] = point;
  else keepOuts.push({ ...placing, point });
  placing = names.find((name) => !landmarks[name]) ?? null;
  listZones();
  changed();
}

// Dabs half a radius apart make an unbroken stroke, however fast the pointer moves.
function dab(point) {
  if (!point) return;
  const radius = Math.min(Math.max(byId("brush").valueAsNumber || 8, 2), 40) / 2000 / metresPerUnit;
  const add = (at) => dabs.push({ point: at, radius, skin: brush === "paintIn" });
  if (dabs.length === strokes.at(-1)) add(point);
  const last = dabs.at(-1).point, way = minus(point, last), steps = Math.floor(Math.hypot(...way) / (radius / 2));
  for (let step = 1; step <= steps; step++) add(last.map((value, axis) => value + (way[axis] * step) / steps));
  drawMarks();
}

function showMap({ skin, ...answer }) {
  ({ metresPerUnit } = answer);
  shownDabs = dabs.length;
  byId("legend").replaceChildren(...Object.entries(skin.legend).map(([words, colour]) => {
    const [entry, key] = ["span", "i"].map((tag) => document.createElement(tag));
    key.style.background = colour;
    entry.append(key, words);
    return entry;
  }));
  return stage.overlay(skin);
}

async function changed() {
  const mine = ++asked;
  preview = null;
  byId("checked").checked = false;
  tell(complete() ? "Working out the regions…" : "");
  show();
  if (!complete()) return;
  try {
    const answer = await ask("preview", picked());
    if (mine === asked) await showMap(answer);
    if (mine === asked) { preview = answer; tell(answer.notes.join("\n")); }
  } catch (error) {
    if (mine === asked) { tell(error.message, true); stage.overlay(null); }
  }
  show();
}

function instruction() {
  if (!stage.gl) return "This browser cannot show the face. Open the address in one with WebGL.";
  if (saved) return "Saved. You can close this page.";
  if (brush) return `Drag over ${brush === "paintIn" ? "bare skin that may be treated" : "whatever must get no light"}. Press the button again to turn the face.`;
  if (outlining()) return "Click around the area, corner by corner. Then press “Finish the outline”.";
  if (placing?.radius) return "Click the middle of the mole or mark.";
  const at = names.indexOf(placing);
  if (placing) return `Click point ${at + 1}. ${guide[at][1]}: ${guide[at][2]}.`;
  return `${proposed ? `The computer proposed these points: check each one. ${sureness}` : "Check each point."} To move one, choose it in the list, then click the face.`;
}

function show() {
  byId("prompt").textContent = instruction();
  for (const name of names) {
    byId(name).className = `${landmarks[name] ? "placed" : ""} ${name === placing ? "now" : ""}`;
    byId(`sketch_${name}`).classList.toggle("now", name === placing);
  }
  byId("size").textContent = preview ? `The outer eye corners are ${preview.eyeWidth.toFixed(1)} mm apart. Most adults have 80 to 100.` : "The distance between the outer eye corners will show here.";
  byId("addOutline").textContent = outlining() ? "Finish the outline" : "Add an outline";
  for (const id of ["paintOut", "paintIn"]) Object.assign(byId(id), { disabled: !metresPerUnit || outlining(), ariaPressed: String(brush === id) });
  byId("undo").disabled = !dabs.length;
  byId("addCircle").disabled = outlining();
  byId("checked").disabled = !preview || outlining();
  byId("save").disabled = !preview || outlining() || !byId("checked").checked;
  if (saved) document.querySelectorAll("aside button, aside input").forEach((control) => { control.disabled = true; });
  drawMarks();
}

function listZones() {
  const make = (tag, settings) => Object.assign(document.createElement(tag), settings);
  byId("zones").replaceChildren(...keepOuts.map((zone) => {
    const edit = (key, read) => ({ target }) => { zone[key] = read(target); changed(); };
    const row = make("div");
    row.append(make("input", { type: "text", value: zone.name, maxLength: 80, ariaLabel: "Name", onchange: edit("name", (box) => box.value || "keep-out") }));
    if (zone.point) row.append("radius", make("input", { type: "number", value: +zone.radius?.toFixed(2), min: 0.5, max: 50, step: "any", ariaLabel: "Radius in mm", onchange: edit("radius", (box) => box.valueAsNumber) }), "mm");
    row.append(make("button", { textContent: "Remove", onclick: () => { keepOuts = keepOuts.filter((other) => other !== zone); listZones(); changed(); } }));
    return row;
  }));
  byId("zones").lastChild?.scrollIntoView({ block: "nearest" });
}

function drawMarks() {
  const pen = byId("marks").getContext("2d");
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: "bold 14px system-ui", lineJoin: "round" });
  const paint = (rings, colour, filled) => {
    const path = new Path2D();
    for (const ring of rings) ring.forEach((point, at) => path[at && inSight(point) && inSight(ring[at - 1]) ? "lineTo" : "moveTo"](...stage.toScreen(point)));
    Object.assign(pen, { strokeStyle: colour, fillStyle: `${colour}38`, lineWidth: 2 });
    if (filled && rings.flat().every(inSight)) pen.fill(path, "evenodd");
    pen.stroke(path);
  };
  const closed = (ring) => [...ring, ring[0]];
  if (byId("showMap").checked) preview?.regions.forEach(({ rings }) => paint(rings.map(closed), "#2f7de1", false));
  for (const { point, radius, skin } of dabs.slice(shownDabs)) {
    pen.beginPath();
    pen.arc(...stage.toScreen(point), (radius / view.reach) * stage.pixels, 0, 2 * Math.PI);
    pen.fillStyle = skin ? "#ffffff40" : "#ff3cc840";
    pen.fill();
  }
  if (outlining()) { paint([placing.polygon], "#e02020", true); placing.polygon.forEach((point) => mark(pen, point, "", "#e02020")); }
  keepOuts.forEach((zone) => mark(pen, zone.point ?? zone.polygon[0], zone.name, "#e02020"));
  names.forEach((name, at) => landmarks[name] && mark(pen, landmarks[name], at + 1, name === placing ? "#ffd23f" : "#3ddc84"));
}

// The overlay has no depth, so what lies on the far side of the skull is left out.
function inSight(point) {
  if (!preview) return true;
  const [, , out, eyes] = preview.head, skull = eyes.map((value, axis) => value - (0.07 / preview.metresPerUnit) * out[axis]);
  return dot(minus(point, skull), stage.axes[2]) > 0.015 / preview.metresPerUnit;
}

function mark(pen, point, label, colour) {
  if (!inSight(point)) return;
  const [x, y] = stage.toScreen(point), spot = new Path2D();
  spot.arc(x, y, 3.5, 0, 2 * Math.PI);
  Object.assign(pen, { strokeStyle: "#1c2530", fillStyle: colour, lineWidth: 3 });
  pen.stroke(spot); pen.fill(spot);
  pen.fillStyle = "#fff";
  pen.strokeText(label, x + 7, y - 7); pen.fillText(label, x + 7, y - 7);
}

const actions = {
  ...Object.fromEntries(names.map((name) => [name, () => { if (!outlining()) placing = name; brush = null; }])),
  rollLeft() { stage.turn(0, 1, Math.PI / 12); stage.draw(); },
  rollRight() { stage.turn(0, 1, -Math.PI / 12); stage.draw(); },
  front() { stage.face(preview ? preview.head.slice(0, 3) : view.axes); stage.draw(); },
  checked() {},
  showMap() { stage.draw(); },
  paintOut() { brush = brush === "paintOut" ? null : "paintOut"; },
  paintIn() { brush = brush === "paintIn" ? null : "paintIn"; },
  undo() { dabs.length = strokes.pop() ?? dabs.length - 1; changed(); },
  addCircle() { brush = null; placing = { name: `mole ${keepOuts.length + 1}`, radius: 4 }; },
  addOutline() {
    brush = null;
    if (!outlining()) { placing = { name: `area ${keepOuts.length + 1}`, polygon: [] }; return; }
    if (placing.polygon.length && placing.polygon.length < 3) throw new Error("An outline needs at least three corners.");
    if (placing.polygon.length) keepOuts.push(placing);
    placing = names.find((name) => !landmarks[name]) ?? null;
    listZones();
    changed();
  },
  async propose() {
    tell("Looking for the face…");
    ({ landmarks, sureness } = await ask("propose"));
    if (!outlining()) placing = null;
    proposed = true;
    changed();
  },
  async save() { tell(`Saved as ${(await ask("save", picked())).saved}`); saved = true; },
};
for (const [id, act] of Object.entries(actions)) {
  byId(id).onclick = async () => {
    try { await act(); } catch (error) { tell(error.message, true); }
    show();
  };
}
byId("eyeWidth").value = start.eyeWidth ?? "";
byId("eyeWidth").onchange = changed;
addEventListener("beforeunload", (event) => { if (!saved && asked > 1) event.preventDefault(); });
listZones();
changed();
