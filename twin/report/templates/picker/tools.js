// The tools. One is in use at a time, and decides what a click or a drag on the face does.
const LEAST_CORNERS = 3;
const GRAB_PIXELS = 9; // how near a press must be to a point to take hold of it
const MOLE_RADIUS_MM = 4;
const BRUSH_MM = { least: 2, usual: 8, most: 40 };

// The tool that does nothing, and the base of the others. With it, a drag turns the face.
class Tool {
  get instruction() {
    const check = page.proposed ? `The computer proposed these points: check each one. ${page.sureness}` : "Check each point.";
    return `${check} To move one, choose it in the list, then click the face.`;
  }

  // A click on the skin.
  click(point) {}

  // A press at a place on the screen. A tool that returns true gets `drag` and `release`, and the face stays still.
  press(place) {
    return false;
  }

  // Called when another tool takes over.
  finish() {}
}

// Places one landmark.
class LandmarkTool extends Tool {
  constructor(name) {
    super();
    this.name = name;
  }

  get instruction() {
    const index = LANDMARKS.indexOf(this.name);
    const { title, hint } = guides[index];
    return `Click point ${index + 1}. ${title}: ${hint}.`;
  }

  click(point) {
    picks.remember();
    picks.landmarks[this.name] = point;
    use(restingTool());
    changed();
  }
}

// Paints the skin map: `skin` is true to paint in, and false to paint out.
class BrushTool extends Tool {
  constructor(skin) {
    super();
    this.skin = skin;
  }

  get instruction() {
    const what = this.skin ? "bare skin that may be treated" : "whatever must get no light";
    return `Drag over ${what}. Press the button again to turn the face.`;
  }

  get radius() {
    const typed = byId("brush").valueAsNumber || BRUSH_MM.usual;
    return inScanUnits(clamp(typed, BRUSH_MM.least, BRUSH_MM.most) / 2);
  }

  press(place) {
    this.last = null;
    this.drag(place);
    return true;
  }

  // Dabs half a radius apart make an unbroken stroke, however fast the pointer moves.
  drag(place) {
    const point = stage.skinAt(place);
    if (!point) return;
    if (!this.last) {
      picks.remember();
      this.dab(point);
    }
    const from = this.last;
    const steps = Math.floor(distance(from, point) / (this.radius / 2));
    for (let step = 1; step <= steps; step++) this.dab(plus(from, times(minus(point, from), step / steps)));
    drawMarks();
  }

  release() {
    if (this.last) changed();
  }

  dab(point) {
    picks.dabs.push({ point, radius: this.radius, skin: this.skin });
    this.last = point;
  }
}

// Adds a round keep-out.
class CircleTool extends Tool {
  get instruction() {
    return "Click the middle of the mole or mark that must get no light.";
  }

  click(point) {
    picks.remember();
    picks.keepOuts.push({ name: picks.freeName("mole "), point, radius: MOLE_RADIUS_MM });
    use(restingTool());
    listKeepOuts();
    byId("zones").lastChild.scrollIntoView({ block: "nearest" });
    changed();
  }
}

// Adds a keep-out by its outline. The corners are the tool's own until it finishes.
class KeepOutOutlineTool extends Tool {
  corners = [];

  get instruction() {
    return "Click around what must get no light, corner by corner. Then press “Finish the outline”.";
  }

  click(point) {
    this.corners.push(point);
  }

  finish() {
    if (!this.corners.length) return;
    if (this.corners.length < LEAST_CORNERS) throw new Error("An outline needs at least three corners. Add more, or press Undo.");
    picks.remember();
    picks.keepOuts.push({ name: picks.freeName("keep-out "), polygon: this.corners });
    listKeepOuts();
    byId("zones").lastChild.scrollIntoView({ block: "nearest" });
    changed();
  }
}

// Adds, moves and removes the points of an area to treat. A new outline takes its corners in the order of the clicks.
class AreaTool extends Tool {
  chosen = null; // the index of the point that was last pressed

  constructor(index, isNew) {
    super();
    this.index = index;
    this.isNew = isNew;
  }

  get area() {
    return picks.areas[this.index];
  }

  get isOutline() {
    return this.area.shape === "outline";
  }

  get instruction() {
    const change = "Drag a point to move it, or click it and press “Remove”. Then press “Done”.";
    if (!this.isOutline) return `Click the middle of each lesion. ${change}`;
    if (this.isNew) return `Click around the area to treat, corner by corner. ${change}`;
    return `Click beside an edge to add a corner. ${change}`;
  }

  click(point) {
    const { points } = this.area;
    const goesOnAnEdge = this.isOutline && !this.isNew && points.length >= LEAST_CORNERS;
    picks.remember();
    points.splice(goesOnAnEdge ? placeInOutline(points, point) : points.length, 0, point);
    this.chosen = null;
    changed();
  }

  press(place) {
    const gaps = this.area.points.map((point) => (inSight(point) ? distance(stage.toScreen(point), place) : Infinity));
    const nearest = Math.min(...gaps);
    if (nearest > GRAB_PIXELS) return false;
    this.chosen = gaps.indexOf(nearest);
    this.pressedAt = place;
    this.hasMoved = false;
    show();
    return true;
  }

  drag(place) {
    const isStillAClick = !this.hasMoved && distance(place, this.pressedAt) < CLICK_PIXELS;
    const point = isStillAClick ? null : stage.skinAt(place);
    if (!point || this.chosen === null) return;
    if (!this.hasMoved) picks.remember();
    this.hasMoved = true;
    this.area.points[this.chosen] = point;
    drawMarks();
  }

  release() {
    if (this.hasMoved) changed();
  }

  removeChosen() {
    picks.remember();
    this.area.points.splice(this.chosen, 1);
    this.chosen = null;
    changed();
  }
}

// The next landmark that is missing, or else no tool.
function restingTool() {
  const missing = LANDMARKS.find((name) => !picks.landmarks[name]);
  return missing ? new LandmarkTool(missing) : new Tool();
}
