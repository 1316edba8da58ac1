// Draws the face, and replays the run on it. `view` comes from face_view.py.
const TYPES = { f4: Float32Array, u4: Uint32Array, u2: Uint16Array, u1: Uint8Array };
const unpack = ({ dtype, bdata }) => new TYPES[dtype](Uint8Array.from(atob(bdata), (c) => c.charCodeAt(0)).buffer);
const columns = (packed, names) => {
  const flat = unpack(packed);
  return Object.fromEntries([...names].map((name, axis) => [name, flat.filter((_, at) => at % 3 === axis)]));
};
const byId = (id) => document.getElementById(id);

const MATTE = { ambient: 0.55, diffuse: 0.6, specular: 0.04, roughness: 0.9, fresnel: 0, facenormalsepsilon: 0, vertexnormalsepsilon: 0 };
function mesh(part, look) {
  const trace = { type: "mesh3d", ...columns(part.points, "xyz"), ...columns(part.faces, "ijk"), hoverinfo: "skip" };
  if (part.colours) {
    const { r, g, b } = columns(part.colours, "rgb");
    trace.vertexcolor = Array.from(r, (_, at) => `rgb(${r[at]},${g[at]},${b[at]})`);
  }
  return { ...trace, lighting: MATTE, lightposition: { x: 300, y: 600, z: 2000 }, ...look };
}
const line = (group, color, width) => (part) => ({
  type: "scatter3d", mode: "lines", ...columns(part.points, "xyz"), line: { color, width },
  meta: group, hovertemplate: `${part.name.replaceAll("%", "&#37;")}<extra></extra>`,
});

const light = Object.fromEntries(Object.entries(view.light).map(([name, packed]) => [name, unpack(packed)]));
const [pulseTimes, times, tips, beams] = [view.pulseTimes, view.times, view.tips, view.beams].map(unpack);
const film = mesh(view.film, { lighting: { ...MATTE, ambient: 0.8, diffuse: 0.25 } });

const heat = { ...view.heat, nearest: unpack(view.heat.nearest), frames: unpack(view.heat.frames) };

function temperature(time) {
  const frame = Math.min(Math.floor((time - (times[0] ?? 0)) / heat.step), heat.frames.length / heat.samples - 1);
  return Float32Array.from(heat.nearest, (sample) => heat.least + (heat.most - heat.least) * heat.frames[frame * heat.samples + sample] / 255);
}
function dose(kind, until) {
  if (kind === "temperature") return temperature(until);
  const sums = new Float32Array(film.x.length), amounts = kind === "fluence" ? light.fluence : light.inSpot;
  light.sample.forEach((sample, row) => { if (pulseTimes[light.pulse[row]] <= until) sums[sample] += amounts[row]; });
  return sums;
}
const most = (values) => values.reduce((a, b) => Math.max(a, b), 0);
const mostPulses = Math.max(most(dose("pulses", Infinity)), 3);
// Both scales span three pulses at least, so that one is blue and two are yellow in every ordinary run.
const SCALES = {
  fluence: { cmax: Math.max(most(dose("fluence", Infinity)), 3 * most(light.fluence)) || 1, title: "J/cm²", dtick: null },
  pulses: { cmax: mostPulses, title: "pulses", dtick: Math.ceil(mostPulses / 8) },
  temperature: { cmin: heat.least, cmax: heat.most, title: `°C over ${heat.step.toFixed(1)} s`, dtick: null },
};
Object.assign(film, {
  intensity: dose("fluence", Infinity), cmin: 0, cmax: SCALES.fluence.cmax,
  colorscale: view.shades,
  colorbar: { title: { text: "J/cm²" }, len: 0.6, thickness: 16 }, hoverinfo: "all", hovertemplate: "%{intensity:.3g}<extra></extra>",
});
const stick = (color, width) => ({ type: "scatter3d", mode: "lines", x: [], y: [], z: [], line: { color, width }, hoverinfo: "skip" });
const traces = [
  film, stick("#39424e", 16), stick("#e02020", 4),
  mesh(view.face, { color: "#dcbfae" }), mesh(view.shields, { color: "#2a6f7a" }),
  ...view.keepOuts.map(line("keepOuts", "#c01818", 4)), ...view.outlines.map(line("outlines", "#14408c", 4)),
  ...view.paths.map(line("paths", "#26323f", 1.5)),
  { type: "scatter3d", mode: "markers", ...columns(view.trespasses, "xyz"), marker: { symbol: "x", size: 5, color: "#d00000" }, hovertemplate: "pulse in a keep-out<extra></extra>" },
];
const axis = (half, middle) => ({ visible: false, showspikes: false, range: [middle - half, middle + half] });
const layout = {
  margin: { l: 0, r: 0, t: 0, b: 0 }, showlegend: false, uirevision: "kept",
  scene: {
    xaxis: axis(170, 0), yaxis: axis(170, -10), zaxis: axis(170, -30), aspectmode: "cube", dragmode: "orbit",
    camera: { eye: { x: 0.16, y: 0.04, z: 1.04 }, up: { x: 0, y: 1, z: 0 } },
  },
};

const slider = byId("time"), start = times.length ? times[0] : 0;
function show() {
  const elapsed = Number(slider.value), over = elapsed >= view.duration - 0.02, now = over ? Infinity : start + elapsed;
  const kind = byId("colour").value, scale = SCALES[kind];
  const row = times.findLastIndex((time) => time <= now);
  const along = (from, to) => [0, 1, 2].map((a) => (over || row < 0 ? [] : [from, to].map((mm) => tips[3 * row + a] + mm * beams[3 * row + a])));
  const [nozzle, beam] = [along(-45, 0), along(0, pulseTimes.some((time) => now >= time && now < time + 0.06) ? view.standoff : 0)];
  Object.assign(film, { intensity: dose(kind, now), cmin: scale.cmin ?? 0, cmax: scale.cmax, colorbar: { ...film.colorbar, title: { text: scale.title }, dtick: scale.dtick } });
  [nozzle, beam].forEach(([x, y, z], at) => Object.assign(traces[at + 1], { x, y, z }));
  traces.forEach((trace) => { if (trace.meta) trace.visible = byId(trace.meta).checked; });
  const last = view.events.findLast(([time]) => time <= now), count = pulseTimes.filter((time) => time <= now).length;
  byId("clock").textContent = `${elapsed.toFixed(1)} s · ${count} pulses · ${over ? "end" : (last?.[1] ?? "standby").replaceAll("_", " ")}`;
  const [, state, why] = view.states.findLast(([time]) => time <= now) ?? [];
  const hint = byId("pauses").children.length ? "The marks under the slider are pauses. Press one for its reason." : "";
  byId("why").textContent = { paused: `Paused: ${why}`, fault: `Stopped: ${why}` }[state] ?? hint;
  return Plotly.react("face", traces, layout, { displaylogo: false, responsive: true, modeBarButtons: [["resetCameraLastSave3d", "toImage"]] });
}

let playing = null;
function stop() { playing = null; byId("play").textContent = "Play"; }
async function play() {
  if (playing) return stop();
  const from = Number(slider.value) >= view.duration - 0.02 ? 0 : Number(slider.value);
  const mine = (playing = { began: performance.now() });
  byId("play").textContent = "Pause";
  while (playing === mine) {
    slider.value = from + (performance.now() - mine.began) / 1000;
    if (Number(slider.value) >= view.duration - 0.02) stop();
    await show();
    await new Promise(requestAnimationFrame);
  }
}
byId("play").addEventListener("click", play);
slider.addEventListener("input", () => { stop(); show(); });
for (const mark of byId("pauses").children) {
  mark.addEventListener("click", () => { slider.value = mark.dataset.share * view.duration; stop(); show(); });
}
["colour", "paths", "outlines", "keepOuts"].forEach((id) => byId(id).addEventListener("change", show));
show().then(() => { document.body.dataset.drawn = "yes"; });
