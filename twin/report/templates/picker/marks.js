// Draws the regions, areas, keep-outs and landmarks on a flat canvas over the face.
const COLOURS = {
  region: "#2f7de1",
  area: "#ffffff",
  keepOut: "#e02020",
  fault: "#ff5a4f",
  landmark: "#3ddc84",
  current: "#ffd23f",
  edge: "#1c2530",
  label: "#ffffff",
  paintedIn: "#ffffff40",
  paintedOut: "#ff3cc840",
};
const FAINT = "38"; // the opacity of a filled outline, to append to a colour
const DOT_PIXELS = { usual: 3.5, editable: 5 };
const LABEL_PIXELS = 7; // from a dot to its label
const SKULL_BEHIND_EYES_MM = 70;
const NEAR_SIDE_MM = 15; // how far in front of the skull's middle the side that is in sight starts
const pen = byId("marks").getContext("2d");

function drawMarks() {
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "bold 14px system-ui";
  pen.lineJoin = "round";
  if (byId("showMap").checked) {
    for (const { rings } of page.preview?.regions ?? []) rings.forEach((ring) => drawLine(closed(ring), COLOURS.region));
  }
  drawNewDabs();
  drawKeepOuts();
  picks.areas.forEach(drawArea);
  drawLandmarks();
}

// Those that the server's map does not show yet.
function drawNewDabs() {
  for (const { point, radius, skin } of picks.dabs.slice(page.dabsOnMap)) {
    pen.fillStyle = skin ? COLOURS.paintedIn : COLOURS.paintedOut;
    pen.fill(circle(point, (radius / view.reach) * stage.pixels));
  }
}

function drawKeepOuts() {
  for (const zone of picks.keepOuts) {
    if (zone.polygon && !page.preview) drawLine(closed(zone.polygon), COLOURS.keepOut); // else the map shows it
    drawDot(zone.point ?? zone.polygon[0], zone.name, COLOURS.keepOut);
  }
  if (!(page.tool instanceof KeepOutOutlineTool)) return;
  drawInside(page.tool.corners, COLOURS.keepOut);
  drawLine(page.tool.corners, COLOURS.keepOut);
  for (const corner of page.tool.corners) drawDot(corner, "", COLOURS.keepOut);
}

function drawArea({ name, shape, points }, index) {
  if (!points.length) return;
  const editing = isEditing(index);
  const colour = faultOf(index) ? COLOURS.fault : COLOURS.area;
  if (shape === "outline") {
    const edge = edgeOnSkin(index) ?? points;
    drawInside(edge, colour);
    drawLine(closed(edge), COLOURS.edge, 4);
    drawLine(closed(edge), colour);
  }
  points.forEach((point, at) => {
    const isChosen = editing && page.tool.chosen === at;
    if (editing) drawDot(point, at + 1, isChosen ? COLOURS.current : colour, DOT_PIXELS.editable);
    else if (shape === "lesions") drawDot(point, at ? at + 1 : `1 ${name}`, colour);
  });
  if (shape === "outline" && !editing) drawDot(points[0], name, colour);
}

// The server's line over the skin, unless a corner has moved since it was made.
function edgeOnSkin(index) {
  const { corners, edge } = page.areaPreviews[index] ?? {};
  return JSON.stringify(corners) === JSON.stringify(picks.areas[index].points) ? edge : undefined;
}

function drawLandmarks() {
  LANDMARKS.forEach((name, index) => {
    const point = picks.landmarks[name];
    const label = page.tool instanceof AreaTool ? "" : index + 1; // the area's own points have the numbers then
    if (point) drawDot(point, label, isPlacing(name) ? COLOURS.current : COLOURS.landmark);
  });
}

const closed = (ring) => [...ring, ring[0]];

function pathThrough(points) {
  const path = new Path2D();
  points.forEach((point, at) => {
    const joinsTheLast = at > 0 && inSight(point) && inSight(points[at - 1]);
    if (joinsTheLast) path.lineTo(...stage.toScreen(point));
    else path.moveTo(...stage.toScreen(point));
  });
  return path;
}

function circle(point, pixels) {
  const path = new Path2D();
  path.arc(...stage.toScreen(point), pixels, 0, 2 * Math.PI);
  return path;
}

function drawLine(points, colour, width = 2) {
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.stroke(pathThrough(points));
}

function drawInside(corners, colour) {
  pen.fillStyle = colour + FAINT;
  if (corners.every(inSight)) pen.fill(pathThrough(corners), "evenodd");
}

function drawDot(point, label, colour, pixels = DOT_PIXELS.usual) {
  if (!inSight(point)) return;
  const disc = circle(point, pixels);
  pen.strokeStyle = COLOURS.edge;
  pen.lineWidth = 3;
  pen.stroke(disc);
  pen.fillStyle = colour;
  pen.fill(disc);
  const [x, y] = stage.toScreen(point);
  pen.fillStyle = COLOURS.label;
  pen.strokeText(label, x + LABEL_PIXELS, y - LABEL_PIXELS);
  pen.fillText(label, x + LABEL_PIXELS, y - LABEL_PIXELS);
}

// The canvas has no depth, so what lies on the far side of the skull is left out.
function inSight(point) {
  if (!page.preview) return true;
  const { origin: betweenEyes, axes } = page.preview.head;
  const skull = minus(betweenEyes, times(axes[OUT], inScanUnits(SKULL_BEHIND_EYES_MM)));
  return dot(minus(point, skull), stage.axes[OUT]) > inScanUnits(NEAR_SIDE_MM);
}
