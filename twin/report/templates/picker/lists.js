// The lists of keep-outs and areas. What a person typed is only ever set as a value or as text, never as HTML.

// A copy of the one element in a <template>, and a function that finds its parts by class.
function fromTemplate(id) {
  const element = byId(id).content.firstElementChild.cloneNode(true);
  return [element, (name) => element.querySelector(`.${name}`)];
}

// Ties a box to `holder[key]`, which `read` gives. All that is typed in one visit to the box is one step of Undo.
function bind(box, holder, key, read) {
  let isRemembered = false;
  box.value = holder[key];
  box.onblur = () => {
    isRemembered = false;
  };
  box.oninput = () => {
    if (!isRemembered) picks.remember();
    isRemembered = true;
    holder[key] = read();
    changed();
  };
}

// After the picks have been replaced.
function listAll() {
  bind(byId("eyeWidth"), picks, "eyeWidth", () => (byId("eyeWidth").value ? byId("eyeWidth").valueAsNumber : null));
  listKeepOuts();
  listAreas();
}

function listWords(id, sentences) {
  byId(id).replaceChildren(...sentences.map((words) => Object.assign(document.createElement("li"), { textContent: words })));
}

function listKeepOuts() {
  byId("zones").replaceChildren(...picks.keepOuts.map(keepOutRow));
}

function keepOutRow(zone, index) {
  const [row, part] = fromTemplate("keepOutRow");
  bind(part("name"), zone, "name", () => part("name").value || "keep-out");
  if (zone.point) {
    bind(part("radius"), zone, "radius", () => part("radius").valueAsNumber);
    part("radius").value = Number(zone.radius?.toFixed(2));
  } else {
    part("round").remove();
  }
  part("remove").onclick = action(() => {
    picks.remember();
    picks.keepOuts.splice(index, 1);
    listKeepOuts();
    changed();
  });
  return row;
}

function listAreas() {
  page.areaPreviews = [];
  byId("areas").replaceChildren(...picks.areas.map(areaCard));
}

function areaCard(area, index) {
  const [card, part] = fromTemplate("areaCard");
  for (const key of ["name", "millijoules", "passes"]) bind(part(key), area, key, () => part(key).value.trim());
  part("edit").onclick = action(() => use(isEditing(index) ? restingTool() : new AreaTool(index, false)));
  part("removePoint").onclick = action(() => page.tool.removeChosen());
  part("delete").onclick = action(() => {
    use(restingTool());
    picks.remember();
    picks.areas.splice(index, 1);
    listAreas();
    changed();
  });
  return card;
}

const isEditing = (index) => page.tool instanceof AreaTool && page.tool.index === index;

// The server's fault with an area. An area that is still getting its first points has none to show yet.
function faultOf(index) {
  const { shape, points } = picks.areas[index];
  const isJustBegun = isEditing(index) && points.length < (shape === "outline" ? LEAST_CORNERS : 1);
  return isJustBegun ? undefined : page.areaPreviews[index]?.fault;
}

// The cards are changed in place, so that a box keeps its cursor while the server answers.
function showAreas() {
  [...byId("areas").children].forEach((card, index) => {
    const part = (name) => card.querySelector(`.${name}`);
    const { summary = "", warnings = [] } = page.areaPreviews[index] ?? {};
    const fault = faultOf(index);
    const chosen = isEditing(index) ? page.tool.chosen : null;
    const kindOfPoint = picks.areas[index].shape === "outline" ? "corner" : "lesion";
    card.classList.toggle("editing", isEditing(index));
    card.classList.toggle("faulty", Boolean(fault));
    part("edit").textContent = isEditing(index) ? "Done" : "Edit";
    part("edit").ariaPressed = String(isEditing(index));
    part("removePoint").hidden = chosen === null;
    part("removePoint").textContent = `Remove ${kindOfPoint} ${chosen + 1}`;
    part("summary").textContent = summary;
    part("warnings").textContent = warnings.join("\n");
    part("fault").textContent = fault ? capitalised(fault) : "";
  });
}

function showLegend(legend) {
  const entries = Object.entries(legend).map(([words, colour]) => {
    const entry = document.createElement("span");
    const swatch = document.createElement("i");
    swatch.style.background = colour;
    entry.append(swatch, words);
    return entry;
  });
  byId("legend").replaceChildren(...entries);
}
