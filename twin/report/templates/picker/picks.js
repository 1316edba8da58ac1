// What the person has picked, and the history of it. Points are in the scan's unit.
const MOST_UNDO_STEPS = 500;

class Picks {
  constructor({ landmarks, eyeWidth, keepOuts, areas, dabs, seenFile }) {
    this.landmarks = landmarks; // a point for each name that has been placed
    this.eyeWidth = eyeWidth; // the mm that were typed, or null
    this.keepOuts = keepOuts; // each has a name, and a polygon or else a point with a radius in mm
    this.areas = areas; // each has a name, a shape, points, and its millijoules and passes as they were typed
    this.dabs = dabs; // the touches of the brush, in order
    this.seenFile = seenFile; // a digest of the landmark file whose drawings these take in
    this.past = [];
    this.future = [];
  }

  get content() {
    const { landmarks, eyeWidth, keepOuts, areas, dabs, seenFile } = this;
    return { landmarks, eyeWidth, keepOuts, areas, dabs, seenFile };
  }

  // Call this before each change that Undo is to take back.
  remember() {
    this.past.push(this.snapshot());
    this.past = this.past.slice(-MOST_UNDO_STEPS);
    this.future = [];
  }

  undo() {
    this.future.push(this.snapshot());
    Object.assign(this, this.past.pop());
  }

  redo() {
    this.past.push(this.snapshot());
    Object.assign(this, this.future.pop());
  }

  snapshot() {
    const { dabs, ...others } = this.content;
    return { ...structuredClone(others), dabs: [...dabs] }; // a dab never changes, and there may be thousands
  }

  // Adds another page's keep-outs, areas and paint, where these lack them. Skin that it painted in stays as it is here.
  takeIn({ keepOuts, areas, dabs }) {
    const rounded = (_, value) => (typeof value === "number" ? value.toPrecision(6) : value);
    const shape = ({ point, polygon, radius, skin }) => JSON.stringify(polygon ?? [point, radius, skin], rounded);
    const lacking = (theirs, ours, key) => {
      const known = new Set(ours.map(key));
      return theirs.filter((each) => !known.has(key(each)));
    };
    this.keepOuts.push(...lacking(keepOuts, this.keepOuts, shape));
    this.areas.push(...lacking(areas, this.areas, ({ name }) => name));
    this.dabs.push(...lacking(dabs, this.dabs, shape).filter(({ skin }) => !skin));
  }

  // The first of `${stem}1`, `${stem}2`... that no area or keep-out has.
  freeName(stem) {
    const taken = new Set([...this.areas, ...this.keepOuts].map(({ name }) => name));
    let number = 1;
    while (taken.has(stem + number)) number++;
    return stem + number;
  }
}

// The index at which a new corner goes into a closed outline: on the edge that it lengthens least.
function placeInOutline(corners, point) {
  const detours = corners.map((from, index) => {
    const to = corners[(index + 1) % corners.length];
    return distance(from, point) + distance(point, to) - distance(from, to);
  });
  return detours.indexOf(Math.min(...detours)) + 1;
}
