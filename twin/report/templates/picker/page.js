// The page itself: its state, its buttons and its talk with the server.
// The server judges every change, and only what it has accepted can be confirmed.
const LANDMARKS = guides.map(({ name }) => name);
const ROLL_STEP = Math.PI / 12;
const HEARTBEAT_MS = 1000;

const picks = new Picks(start);
if (start.unsaved) {
  picks.remember();
  Object.assign(picks, start.unsaved);
}
const page = {
  tool: restingTool(),
  proposed: start.proposed, // whether the landmarks are the computer's
  sureness: "", // of its last proposal
  warnings: start.warnings, // of what the file held, or has come to hold
  preview: null, // the server's last answer, unless it refused the picks
  areaPreviews: [], // what it said of each area
  dabsOnMap: picks.dabs.length, // how many dabs its map shows
  metresPerUnit: null, // once it has accepted a face
  changes: 0, // how many the person has made
  changesJudged: -1, // and how many the server had seen at its last answer
  changesKept: 0, // and how many it has put on disk as unsaved work
  isAsking: false,
  keeping: Promise.resolve(),
  waitingFor: "", // while the server proposes or saves
  stopped: false,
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
const isLocked = () => Boolean(page.waitingFor) || page.stopped || page.saved;
const toolInHand = () => (isLocked() ? new Tool() : page.tool);

async function ask(route, content = {}) {
  let reply;
  try {
    reply = await fetch(route + location.search, { method: "POST", body: JSON.stringify(content) });
  } catch {
    page.stopped = true;
    throw new Error("twin is no longer answering.");
  }
  page.stopped = false;
  const answer = await reply.json();
  if (!reply.ok) throw new Error(capitalised(answer.error));
  return answer;
}

const picked = () => ({ ...picks.content, checked: byId("checked").checked });

// Nothing can be changed until the answer comes, so that it is for what the page shows.
async function askLocked(route, words) {
  page.waitingFor = words;
  show();
  try {
    await page.keeping;
    return await ask(route, picked());
  } finally {
    page.waitingFor = "";
  }
}

async function keepUnsaved() {
  const { changes } = page;
  if (changes === page.changesKept) return;
  await ask("keep", picks.content);
  page.changesKept = changes;
}

// A command that has stopped is noticed before more work is done.
async function watchServer() {
  const wasStopped = page.stopped;
  await ask("alive").catch(() => {});
  if (page.stopped !== wasStopped) show();
  if (!page.saved) setTimeout(watchServer, HEARTBEAT_MS);
}

function tell(text, isBad = false) {
  byId("message").textContent = text;
  byId("message").classList.toggle("bad", isBad);
}

// Call this after each change to the picks.
function changed() {
  page.changes++;
  page.keeping = page.keeping.then(keepUnsaved).catch((error) => warn(`The work is not being kept. ${error.message}`));
  judge();
}

function warn(words) {
  if (!page.stopped && !page.warnings.includes(words)) page.warnings.push(words);
  show();
}

function judge() {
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
    const dabs = picks.dabs.length; // a stroke may begin before the answer comes
    try {
      const answer = await ask("preview", picked());
      if (changes === page.changes) await stage.overlay(answer.skin);
      if (changes === page.changes) takePreview(answer, dabs);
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

function takePreview(answer, dabs) {
  page.preview = answer;
  page.areaPreviews = answer.areas;
  page.metresPerUnit = answer.metresPerUnit;
  page.dabsOnMap = dabs;
  showLegend(answer.skin.legend);
  listWords("tasks", answer.tasks);
  listWords("notes", answer.notes);
  tellOfPreview();
}

function tellOfPreview() {
  const fault = picks.areas.map((_, index) => faultOf(index)).find(Boolean);
  tell(fault ? capitalised(fault) : "", Boolean(fault));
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
  if (page.saved) return "Saved. You can close this page.";
  if (!page.stopped) return page.waitingFor || page.tool.instruction;
  const kept = page.changesKept === page.changes ? "Your work is kept" : "All but your last change is kept";
  return `twin has stopped. ${kept}: run the same command again to go on.`;
}

function show() {
  byId("prompt").textContent = instruction();
  byId("prompt").classList.toggle("bad", page.stopped && !page.saved);
  listWords("warnings", page.warnings);
  listWords("sureness", page.sureness ? [page.sureness] : []);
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
  byId("undo").disabled = isLocked() || (!picks.past.length && !hasLooseCorners());
  byId("redo").disabled = isLocked() || !picks.future.length || hasLooseCorners();
  byId("checked").disabled = !canBeConfirmed;
  byId("save").disabled = !canBeConfirmed || !byId("checked").checked;
  byId("controls").disabled = isLocked();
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
  page.dabsOnMap = Math.min(page.dabsOnMap, picks.dabs.length);
  listAll();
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
    const { landmarks, sureness } = await askLocked("propose", "Looking for the face…");
    picks.remember();
    picks.landmarks = landmarks;
    page.sureness = sureness;
    page.proposed = true;
    if (page.tool instanceof LandmarkTool) use(restingTool());
    changed();
  },
  async save() {
    use(restingTool());
    const { saved, meanwhile, seenFile } = await askLocked("save", "Saving…");
    page.saved = Boolean(saved);
    if (saved) return tell(`Saved as ${saved}`);
    picks.remember();
    picks.takeIn(meanwhile);
    picks.seenFile = seenFile;
    warn("Not saved yet: the file was changed elsewhere meanwhile. Its keep-outs, areas and painted-out skin have been added here. Check them, and confirm again.");
    listAll();
    changed();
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
  if (isTyping || isLocked()) return;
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
  if (isLocked()) return;
  const point = stage.skinAt(place);
  if (point) page.tool.click(point);
  else if (page.tool instanceof AreaTool) tell("That click missed the face. Click on the skin.", true);
  show();
}

listenToPointer(stage, toolInHand, clickFace);
for (const [id, act] of Object.entries(buttons)) byId(id).onclick = action(act);
for (const name of LANDMARKS) byId(name).onclick = action(() => use(new LandmarkTool(name)));
addEventListener("keydown", onKey);
addEventListener("beforeunload", (event) => {
  const hasUnsavedWork = !page.saved && (picks.past.length > 0 || hasLooseCorners());
  if (hasUnsavedWork) event.preventDefault();
});
listAll();
judge();
watchServer();
