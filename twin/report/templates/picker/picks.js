// What the person has picked, and the history of it. Points are in the scan's unit.
const MOST_UNDO_STEPS = 500;

class Picks {
  constructor({ landmarks, keepOuts, areas, dabs }) {
    this.landmarks = landmarks; // a point for each name that has been placed
    this.keepOuts = keepOuts; // each has a name, and a polygon or else a point with a radius in mm
    this.areas = areas; // each has a name, a shape, points, and its millijoules and passes as they were typed
    this.dabs = dabs; // the touches of the brush, in order
    this.past = [];
    this.future = [];
  }

  get content() {
    const { landmarks, keepOuts, areas, dabs } = this;
    return { landmarks, keepOuts, areas, dabs };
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
