// The map's view, and moving it. Its coordinates are metres from the south-west corner of the buildings.

const CLOSEST_SCALE = 40; // Pixels a metre.

function boxOf(paths) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const path of paths) {
    path.forEach((value, index) => {
      box[index % 2] = Math.min(box[index % 2], value);
      box[2 + (index % 2)] = Math.max(box[2 + (index % 2)], value);
    });
  }
  return box;
}

const map = {
  canvas: byId("map"),
  boxes: data.map.outlines.map(boxOf),
  lines: {
    extent: data.map.extent,
    areas: data.map.areas.flatMap((area) => area.paths),
    roads: (data.map.roads ?? []).flat(),
    hotspots: data.map.hotspots.flat(),
    blocked: data.map.blocked.flatMap((stretch) => stretch.paths),
  },
  x: 0, y: 0, scale: 1, // The middle of the view.
  rows: data.order, // Those that pass the filters.
  selected: null,
  pending: false,

  toScreen(x, y) {
    return [this.width / 2 + (x - this.x) * this.scale, this.height / 2 - (y - this.y) * this.scale];
  },
  toMap(left, top) {
    return [this.x + (left - this.width / 2) / this.scale, this.y - (top - this.height / 2) / this.scale];
  },
  middleOf(row) {
    const [west, south, east, north] = this.boxes[row];
    return [(west + east) / 2, (south + north) / 2];
  },
  scaleToFit([west, south, east, north], margin) {
    return Math.min(this.width / (east - west + 2 * margin), this.height / (north - south + 2 * margin));
  },

  /** Show `box`, with `margin` metres round it. */
  show(box, margin) {
    if (!Number.isFinite(box[0])) return;
    Object.assign(this, { x: (box[0] + box[2]) / 2, y: (box[1] + box[3]) / 2, scale: this.scaleToFit(box, margin) });
    this.redraw();
  },
  showAll() { this.show([0, 0, ...data.map.size], 8); },

  /** Highlight a building, and bring it into view if it is out of it. */
  select(row) {
    this.selected = row;
    const [x, y] = this.middleOf(row), [left, top] = this.toScreen(x, y);
    if (left < 0 || top < 0 || left > this.width || top > this.height) Object.assign(this, { x, y });
    this.redraw();
  },

  /** Zoom by `factor`, keeping the place under a pixel where it is. */
  zoom(factor, left = this.width / 2, top = this.height / 2) {
    const [x, y] = this.toMap(left, top), farthest = this.scaleToFit([0, 0, ...data.map.size], 100) / 4;
    this.scale = Math.min(Math.max(this.scale * factor, farthest), CLOSEST_SCALE);
    const [movedX, movedY] = this.toMap(left, top);
    Object.assign(this, { x: this.x + x - movedX, y: this.y + y - movedY });
    this.redraw();
  },

  /** The building under a pixel, or else the nearest within a fingertip; or null. */
  rowAt(left, top) {
    const [x, y] = this.toMap(left, top), context = this.canvas.getContext("2d");
    let nearest = null, least = 14 / this.scale;
    for (const row of this.rows) {
      const [west, south, east, north] = this.boxes[row];
      const distance = Math.hypot(Math.max(west - x, x - east, 0), Math.max(south - y, y - north, 0));
      const ratio = this.canvas.width / this.width;
      if (distance === 0 && context.isPointInPath(this.path(data.map.outlines[row]), left * ratio, top * ratio, "evenodd")) return row;
      if (distance < least) [nearest, least] = [row, distance];
    }
    return nearest;
  },

  /** Latitude and longitude, blended from those of the corners. */
  position(x, y) {
    const [southWest, southEast, northWest, northEast] = data.map.corners, [width, height] = data.map.size;
    return mix(mix(southWest, southEast, x / width), mix(northWest, northEast, x / width), y / height).reverse();
  },

  path(paths, into = new Path2D()) {
    for (const path of paths) {
      into.moveTo(...this.toScreen(path[0], path[1]));
      for (let index = 2; index < path.length; index += 2) into.lineTo(...this.toScreen(path[index], path[index + 1]));
    }
    return into;
  },

  resize() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    if (!width || !height) return;
    Object.assign(this, { width, height });
    Object.assign(this.canvas, { width: Math.round(width * devicePixelRatio), height: Math.round(height * devicePixelRatio) });
  },

  redraw() {
    if (!this.pending) requestAnimationFrame(() => drawMap());
    this.pending = true;
  },
};

/** Drag, pinch and wheel move the map, and a tap calls `pick` with a building. */
function setUpMap(pick) {
  const { canvas } = map, pointers = new Map();
  let travelled = 0;
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    if (!pointers.size) travelled = 0;
    pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
  };
  canvas.onpointermove = ({ pointerId, offsetX: left, offsetY: top }) => {
    if (data.map.corners) byId("pointer").value = map.position(...map.toMap(left, top)).map((degrees) => degrees.toFixed(5)).join(", ");
    if (!pointers.has(pointerId)) return;
    const [lastLeft, lastTop] = pointers.get(pointerId);
    const other = [...pointers].find(([id]) => id !== pointerId)?.[1];
    pointers.set(pointerId, [left, top]);
    travelled += Math.hypot(left - lastLeft, top - lastTop);
    map.x -= (left - lastLeft) / map.scale / pointers.size;
    map.y += (top - lastTop) / map.scale / pointers.size;
    const apart = (x, y) => Math.max(Math.hypot(x - other[0], y - other[1]), 1);
    if (other) map.zoom(apart(left, top) / apart(lastLeft, lastTop), (left + other[0]) / 2, (top + other[1]) / 2);
    map.redraw();
  };
  canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
  canvas.onpointerup = (event) => {
    const wasTap = pointers.delete(event.pointerId) && !pointers.size && travelled < 6;
    const row = wasTap ? map.rowAt(event.offsetX, event.offsetY) : null;
    if (row !== null) pick(row);
  };
  canvas.onwheel = (event) => {
    event.preventDefault();
    map.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.offsetX, event.offsetY);
  };
  byId("zoom-in").onclick = () => map.zoom(2);
  byId("zoom-out").onclick = () => map.zoom(0.5);
  byId("zoom-all").onclick = () => map.showAll();
  for (const [name, { name: words, colour, dash }] of Object.entries(LINES)) {
    if (!map.lines[name].length || name === "roads") continue;
    const line = element("i");
    Object.assign(line.style, { color: colour, borderTopStyle: dash.length ? "dashed" : "solid" });
    byId("legend").append(element("span", line, words), " ");
  }
  byId("legend").append(element("span", "Numbers are ranks. North is up."));
  map.resize();
  map.showAll();
  new ResizeObserver(() => {
    if (matchMedia("print").matches) return;
    map.resize();
    drawMap();
  }).observe(byId("frame"));
}
