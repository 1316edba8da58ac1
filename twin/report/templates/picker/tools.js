// The tools. One is in use at a time, and decides what a click or a drag on the face does.
const LEAST_CORNERS = 3;
const GRAB_PIXELS = 9; // how near a press must be to a point to take hold of it
const MOLE_RADIUS_MM = 4;
const BRUSH_MM = { least: 2, usual: 8, most: 40 };

// The tool that does nothing, and the base of the others. With it, a drag turns the face.
class Tool {
  // A click on the skin.
  click(point) {}

  // A press at a place on the screen. A tool that returns true gets `drag` and `release`, and the face stays still.
  press(place) {
    return false;
  }

  // Called when another tool takes over.
  finish() {}
}

// The base of the tools whose `points`, in a list or by name, can be dragged over the skin.
class DraggingTool extends Tool {
  chosen = null; // the key of the point that was last pressed

  press(place) {
    const keys = Array.isArray(this.points) ? [...this.points.keys()] : Object.keys(this.points);
    const gaps = Object.values(this.points).map((point) => (inSight(point) ? distance(stage.toScreen(point), place) : Infinity));
    const nearest = Math.min(...gaps);
    if (nearest > GRAB_PIXELS) return false;
    this.chosen = keys[gaps.indexOf(nearest)];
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
    this.points[this.chosen] = point;
    drawMarks();
  }

  release() {
    if (this.hasMoved) changed();
  }
}

// Moves the landmarks, once all are placed.
class CheckingTool extends DraggingTool {
  get points() {
    return picks.landmarks;
  }

  get instruction() {
    return `${page.proposed ? "The computer proposed these points. " : ""}Check each point, and drag any that is off.`;
  }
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
    this.place = place;
    this.last = null;
    this.drag(place);
    return true;
  }

  // Dabs half a radius apart on the skin under the stroke make it unbroken, however fast the pointer moves.
  drag(place) {
    const { radius, skin } = this;
    for (const point of stage.skinAlong(this.place, place)) {
      if (!point || (this.last && distance(this.last, point) < radius / 2)) continue;
      if (!this.last) picks.remember();
      picks.dabs.push({ point, radius, skin });
      this.last = point;
    }
    this.place = place;
    drawMarks();
  }

  release() {
    if (this.last) changed();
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
class AreaTool extends DraggingTool {
  constructor(index, isNew) {
    super();
    this.index = index;
    this.isNew = isNew;
  }

  get area() {
    return picks.areas[this.index];
  }

  get points() {
    return this.area.points;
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

  removeChosen() {
    picks.remember();
    this.area.points.splice(this.chosen, 1);
    this.chosen = null;
    changed();
  }
}

// The next landmark that is missing, or else the check of them all.
function restingTool() {
  const missing = LANDMARKS.find((name) => !picks.landmarks[name]);
  return missing ? new LandmarkTool(missing) : new CheckingTool();
}
