// The page itself: its state, its buttons and its talk with the server.
// The server judges every change, and only what it has accepted can be confirmed.
const LANDMARKS = guides.map(({ name }) => name);
const ROLL_STEP = Math.PI / 12;

const picks = new Picks(start);
const page = {
  tool: restingTool(),
  proposed: start.proposed, // whether the landmarks are the computer's
  sureness: "", // of its last proposal
  preview: null, // the server's last answer, unless it refused the picks
  areaPreviews: [], // what it said of each area
  dabsOnMap: picks.dabs.length, // how many dabs its map shows
  metresPerUnit: null, // once it has accepted a face
  changes: 0, // how many the person has made
  changesJudged: -1, // and how many the server had seen at its last answer
  isAsking: false,
  saved: false,
};
const stage = new Stage(drawMarks);

const inScanUnits = (millimetres) => millimetres / 1000 / page.metresPerUnit;
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);
const hasAllLandmarks = () => LANDMARKS.every((name) => picks.landmarks[name]);
const isPlacing = (name) => page.tool instanceof LandmarkTool && page.tool.name === name;
const isPainting = (skin) => page.tool instanceof BrushTool && page.tool.skin === skin;
const isOutliningKeepOut = () => page.tool instanceof KeepOutOutlineTool;
const hasLooseCorners = () => isOutliningKeepOut() && page.tool.corners.length > 0;

async function ask(route, content = {}) {
  let reply;
  try {
    reply = await fetch(route + location.search, { method: "POST", body: JSON.stringify(content) });
  } catch {
    throw new Error("twin is no longer answering. Run `twin landmarks` again.");
  }
  const answer = await reply.json();
  if (!reply.ok) throw new Error(capitalised(answer.error));
  return answer;
}

function picked() {
  const eyeWidth = byId("eyeWidth").value ? byId("eyeWidth").valueAsNumber : null;
  return { ...picks.content, eyeWidth, checked: byId("checked").checked };
}

function tell(text, isBad = false) {
  byId("message").textContent = text;
  byId("message").classList.toggle("bad", isBad);
}

// Call this after each change to the picks.
function changed() {
  page.changes++;
  byId("checked").checked = false;
  tell(hasAllLandmarks() ? "Checking…" : "");
  if (!hasAllLandmarks()) dropPreview();
  show();
  if (!page.isAsking) keepPreviewing();
}

// One request at a time, until the answer is for the latest change. Those made meanwhile share a request.
async function keepPreviewing() {
  page.isAsking = true;
  while (hasAllLandmarks() && page.changesJudged !== page.changes) {
    const changes = page.changes;
    try {
      const answer = await ask("preview", picked());
      if (changes === page.changes) await stage.overlay(answer.skin);
      if (changes === page.changes) takePreview(answer);
    } catch (error) {
      if (changes === page.changes) {
        dropPreview();
        tell(error.message, true);
      }
    }
    page.changesJudged = changes;
  }
  page.isAsking = false;
  show();
}

function takePreview(answer) {
  page.preview = answer;
  page.areaPreviews = answer.areas;
  page.metresPerUnit = answer.metresPerUnit;
  page.dabsOnMap = picks.dabs.length;
  showLegend(answer.skin.legend);
  tellOfPreview();
}

function tellOfPreview() {
  const fault = picks.areas.map((_, index) => faultOf(index)).find(Boolean);
  if (fault) tell(capitalised(fault), true);
  else tell(page.preview.notes.join("\n"));
}

function dropPreview() {
  page.preview = null;
  page.areaPreviews = [];
  stage.overlay(null);
}

const hasCurrentPreview = () => page.preview !== null && page.changesJudged === page.changes;

// Change the tool. This throws, and changes nothing, if the one in use cannot finish.
function use(tool) {
  page.tool.finish();
  page.tool = tool;
  if (hasCurrentPreview()) tellOfPreview();
}

function instruction() {
  if (!stage.canDraw) return "This browser cannot show the face. Open the address in one with WebGL.";
  return page.saved ? "Saved. You can close this page." : page.tool.instruction;
}

function show() {
  byId("prompt").textContent = instruction();
  for (const name of LANDMARKS) {
    byId(name).classList.toggle("placed", Boolean(picks.landmarks[name]));
    byId(name).classList.toggle("now", isPlacing(name));
    byId(`sketch_${name}`).classList.toggle("now", isPlacing(name));
  }
  byId("size").textContent = page.preview
    ? `The outer eye corners are ${page.preview.eyeWidth.toFixed(1)} mm apart. Most adults have 80 to 100.`
    : "The distance between the outer eye corners will show here.";
  showAreas();
  showButtons();
  drawMarks();
}

function showButtons() {
  const areasAreSound = page.areaPreviews.every(({ fault }) => !fault);
  const canBeConfirmed = hasCurrentPreview() && areasAreSound && !isOutliningKeepOut();
  for (const id of ["paintOut", "paintIn", "addArea", "addLesions"]) byId(id).disabled = !page.metresPerUnit;
  byId("paintOut").ariaPressed = String(isPainting(false));
  byId("paintIn").ariaPressed = String(isPainting(true));
  byId("clearPaint").disabled = !picks.dabs.length;
  byId("addOutline").textContent = isOutliningKeepOut() ? "Finish the outline" : "Add an outline";
  byId("undo").disabled = !picks.past.length && !hasLooseCorners();
  byId("redo").disabled = !picks.future.length || hasLooseCorners();
  byId("checked").disabled = !canBeConfirmed;
  byId("save").disabled = !canBeConfirmed || !byId("checked").checked;
  if (page.saved) {
    for (const control of document.querySelectorAll("aside button, aside input, #undo, #redo")) control.disabled = true;
  }
}

function addArea(shape, stem) {
  use(restingTool());
  picks.remember();
  picks.areas.push({ name: picks.freeName(stem), shape, points: [], millijoules: "", passes: "" });
  use(new AreaTool(picks.areas.length - 1, true));
  listAreas();
  changed();
  byId("areas").lastChild.scrollIntoView({ block: "start" });
}

// Undo or redo. An area stays open for editing unless the step adds or deletes one, which would change its index.
function stepThroughHistory(step) {
  const areasBefore = picks.areas.length;
  step();
  if (page.tool instanceof AreaTool && picks.areas.length === areasBefore) page.tool.chosen = null;
  else if (!(page.tool instanceof BrushTool)) page.tool = restingTool();
  listKeepOuts();
  listAreas();
  changed();
}

const buttons = {
  rollLeft: () => stage.roll(ROLL_STEP),
  rollRight: () => stage.roll(-ROLL_STEP),
  front: () => stage.resetView(page.preview ? page.preview.head.axes : view.axes),
  showMap: () => stage.draw(),
  checked() {},
  paintOut: () => use(isPainting(false) ? restingTool() : new BrushTool(false)),
  paintIn: () => use(isPainting(true) ? restingTool() : new BrushTool(true)),
  clearPaint() {
    picks.remember();
    picks.dabs = [];
    changed();
  },
  addCircle: () => use(new CircleTool()),
  addOutline: () => use(isOutliningKeepOut() ? restingTool() : new KeepOutOutlineTool()),
  addArea: () => addArea("outline", "area_"),
  addLesions: () => addArea("lesions", "lesions_"),
  undo() {
    if (hasLooseCorners()) page.tool.corners.pop();
    else stepThroughHistory(() => picks.undo());
  },
  redo: () => stepThroughHistory(() => picks.redo()),
  async propose() {
    tell("Looking for the face…");
    const { landmarks, sureness } = await ask("propose");
    picks.remember();
    picks.landmarks = landmarks;
    page.sureness = sureness;
    page.proposed = true;
    if (page.tool instanceof LandmarkTool) use(restingTool());
    changed();
  },
  async save() {
    const { saved } = await ask("save", picked());
    use(new Tool());
    page.saved = true;
    tell(`Saved as ${saved}`);
  },
};

// A handler that runs `act`, tells of any error, and shows the page anew.
function action(act) {
  return async () => {
    try {
      await act();
    } catch (error) {
      tell(error.message, true);
    }
    show();
  };
}

function onKey(event) {
  const isTyping = event.target.matches("input:not([type=checkbox])");
  if (isTyping || page.saved) return;
  const isUndoKey = (event.ctrlKey || event.metaKey) && event.key.toLowerCase() === "z";
  const hasChosenPoint = page.tool instanceof AreaTool && page.tool.chosen !== null;
  if (isUndoKey) {
    event.preventDefault();
    byId(event.shiftKey ? "redo" : "undo").click();
  } else if (["Delete", "Backspace"].includes(event.key) && hasChosenPoint) {
    page.tool.removeChosen();
  } else if (event.key === "Escape") {
    action(() => use(restingTool()))();
  }
}

function clickFace(place) {
  const point = stage.skinAt(place);
  if (point) page.tool.click(point);
  else if (page.tool instanceof AreaTool) tell("That click missed the face. Click on the skin.", true);
  show();
}

listenToPointer(stage, () => page.tool, clickFace);
for (const [id, act] of Object.entries(buttons)) byId(id).onclick = action(act);
for (const name of LANDMARKS) byId(name).onclick = action(() => use(new LandmarkTool(name)));
byId("eyeWidth").value = start.eyeWidth ?? "";
byId("eyeWidth").onchange = changed;
addEventListener("keydown", onKey);
addEventListener("beforeunload", (event) => {
  const hasUnsavedWork = !page.saved && (picks.past.length > 0 || hasLooseCorners());
  if (hasUnsavedWork) event.preventDefault();
});
listKeepOuts();
listAreas();
changed();
