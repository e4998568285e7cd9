// Drawing the map: shaded relief, outlines by grade, areas, hotspots and streets. Scales are pixels a metre.

const PAPER = "#eeeeee";
const OUTLINE_SCALE = 0.7; // Under this a house is a few pixels, and is drawn as a dot.
const ROOF_SCALE = 1.6; // Over this the relief shows a roof, and the fill fades to let it.
const NUMBERED = 10; // So many of the first worksites in view carry their rank.
const LINES = {
  extent: { name: "Survey", colour: "#58636e", width: 1, dash: [2, 3] },
  areas: { name: data.map.districts ? "Areas" : "Grid", colour: "#14538c99", width: data.map.districts ? 1.5 : 0.6, dash: [] },
  roads: { name: "Streets", colour: "#ffffff", width: 2.5, dash: [] },
  hotspots: { name: "Hotspot", colour: "#8a2be2", width: 2.5, dash: [7, 4] },
  blocked: { name: "May be blocked", colour: "#111111", width: 4, dash: [] },
};

function drawMap() {
  map.pending = false;
  const context = map.canvas.getContext("2d"), ratio = map.canvas.width / map.width;
  const [west, north] = map.toMap(0, 0), [east, south] = map.toMap(map.width, map.height);
  const inView = (box) => box[2] > west && box[0] < east && box[3] > south && box[1] < north;
  const rows = map.rows.filter((row) => inView(map.boxes[row]));
  context.setTransform(ratio, 0, 0, ratio, 0, 0);
  Object.assign(context, { fillStyle: PAPER, lineJoin: "round", font: "600 11px system-ui, sans-serif" });
  context.fillRect(0, 0, map.width, map.height);
  for (const square of data.relief) if (inView(square.box)) drawRelief(context, square);
  for (const name of ["extent", "areas", "roads"]) drawLines(context, name);
  for (const grade of [INTACT, NOT_ANALYSED, 2, 1, 0]) { // The worst lie on top.
    drawBuildings(context, rows.filter((row) => labels.grade(row) === grade), grade);
  }
  for (const name of ["hotspots", "blocked"]) drawLines(context, name);
  if (data.map.districts) drawAreaNames(context);
  if (map.selected !== null) drawSelection(context, map.selected);
  drawRanks(context, rows.filter((row) => columns.rank[row] && labels.grade(row) !== INTACT).slice(0, NUMBERED));
  drawScaleBar(context, map.scale, 110, map.height);
}

/** An image is decoded only when it is first needed at its size. */
function drawRelief(context, square) {
  const [west, south, east, north] = square.box, size = (east - west) * map.scale;
  square.loaded ??= {};
  const wanted = size > 128 ? "image" : "thumbnail";
  square.loaded[wanted] ??= Object.assign(new Image(), { src: square[wanted], onload: () => map.redraw() });
  const image = [square.loaded[wanted], ...Object.values(square.loaded)].find((one) => one.complete);
  if (image) context.drawImage(image, ...map.toScreen(west, north), size + 0.5, (north - south) * map.scale + 0.5);
}

function drawLines(context, name) {
  const { colour, width, dash } = LINES[name];
  Object.assign(context, { strokeStyle: colour, lineWidth: width });
  context.setLineDash(dash);
  context.stroke(map.path(map.lines[name]));
  context.setLineDash([]);
}

function drawBuildings(context, rows, grade) {
  const colour = { [INTACT]: "#4f94c4", [NOT_ANALYSED]: "#333333" }[grade] ?? grades[grade].colour;
  Object.assign(context, { fillStyle: grades[grade].colour, strokeStyle: colour });
  if (map.scale < OUTLINE_SCALE) {
    const size = Math.max(10 * map.scale, grade === INTACT ? 1.2 : 2.5);
    if (grade === NOT_ANALYSED) context.fillStyle = "#777777";
    for (const row of rows) {
      const [left, top] = map.toScreen(...map.middleOf(row));
      context.fillRect(left - size / 2, top - size / 2, size, size);
    }
    return;
  }
  const fill = map.scale < ROOF_SCALE ? 0.6 : Math.max(0.5 / map.scale, 0.06);
  context.lineWidth = Math.min(0.6 + 0.6 * map.scale, 3) * (grade >= INTACT ? 0.55 : 1);
  context.setLineDash(grade === NOT_ANALYSED ? [3, 2] : []);
  for (const row of rows) {
    const path = map.path(data.map.outlines[row]);
    context.globalAlpha = fill;
    context.fill(path, "evenodd");
    context.globalAlpha = 1;
    context.stroke(path);
  }
  context.setLineDash([]);
}

function drawAreaNames(context) {
  Object.assign(context, { textAlign: "center", textBaseline: "middle", fillStyle: "#14538c", strokeStyle: "white", lineWidth: 3 });
  for (const area of data.map.areas) {
    const [west, south, east, north] = (area.box ??= boxOf(area.paths));
    if (!((east - west) * map.scale > context.measureText(area.name).width)) continue;
    const place = map.toScreen((west + east) / 2, (south + north) / 2);
    context.strokeText(area.name, ...place);
    context.fillText(area.name, ...place);
  }
}

/** A number stands just over its building, so that it hides none of the roof. */
function drawRanks(context, rows) {
  Object.assign(context, { textAlign: "center", textBaseline: "middle" });
  for (const row of rows.reverse()) {
    const [left, top] = map.toScreen(map.middleOf(row)[0], map.boxes[row][3]);
    const width = Math.max(context.measureText(columns.rank[row]).width + 8, 17);
    context.beginPath();
    context.roundRect(left - width / 2, top - 18, width, 17, 9);
    context.fillStyle = "#1d2329";
    context.fill();
    context.fillStyle = "white";
    context.fillText(columns.rank[row], left, top - 9);
  }
}

function drawSelection(context, row) {
  const [west, south, east, north] = map.boxes[row];
  const radius = Math.max((Math.hypot(east - west, north - south) * map.scale) / 2 + 4, 10);
  context.beginPath();
  context.arc(...map.toScreen(...map.middleOf(row)), radius, 0, 2 * Math.PI);
  for (const [colour, width] of [["white", 5], ["#14538c", 2.5]]) {
    Object.assign(context, { strokeStyle: colour, lineWidth: width });
    context.stroke();
  }
}
