// A building's surfaces: the small rasters of heights that report/views.py packs, and their lit colours.
// Lengths here are in cells, heights included.

const NO_POINTS = [60, 66, 74];
const GROUND = [176, 172, 160], LOW_ROOF = [214, 198, 168], HIGH_ROOF = [255, 250, 240];
const NEIGHBOUR = [200, 207, 214], FOLIAGE = [132, 166, 118], MARK = [255, 59, 31];
const SUN = [-0.5, 0.55, 0.67]; // From the upper left of the picture from above.
const STEP = 2.5; // A rise of more than this between two cells is a wall, not a slope.

const mix = (from, to, share) => from.map((value, band) => value + share * (to[band] - value));

/** The surfaces of a building, after and then before; or null if it has no picture. */
async function unpackView(row) {
  const view = data.views[row];
  if (!view) return null;
  const packed = Uint8Array.from(atob(view.data), (letter) => letter.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const [rows, columns] = view.shape, size = rows * columns, surfaces = [];
  for (let start = 0; start < bytes.length; start += 3 * size) {
    const heights = new Float32Array(size);
    for (let cell = 0, steps = 0; cell < size; cell++) {
      steps += bytes[start + size + cell] + 256 * bytes[start + 2 * size + cell];
      heights[cell] = (((steps << 16) >> 16) * data.packing.step) / view.cell; // The shifts restore the sign.
    }
    surfaces.push({ ...view, rows, columns, heights, flags: bytes.subarray(start, start + size) });
  }
  // Before and after share one scale, so that a loss of height shows.
  const own = surfaces.flatMap(({ heights, flags }) => [...heights.filter((_, cell) => flags[cell] & data.packing.bits.inside)]);
  own.sort((a, b) => a - b);
  const top = Math.max(own[Math.floor(0.99 * own.length)] ?? 0, 0);
  const ceiling = top + 3 / view.cell, floor = Math.min(own[0] ?? 0, 0) - 3 / view.cell;
  for (const surface of surfaces) {
    surface.top = Math.max(top, 3 / view.cell);
    surface.ceiling = ceiling;
    // A tower or a cliff next door is cut off, or it would hide the building.
    surface.heights = surface.heights.map((height) => Math.min(Math.max(height, floor), ceiling));
  }
  return surfaces;
}

/** The lit colour of each cell, as red, green, blue, red and so on. */
function litColours({ rows, columns, heights, flags, top, cell: metres }, marked) {
  const colours = new Float32Array(3 * heights.length), bits = data.packing.bits;
  const at = (x, y) => heights[Math.min(Math.max(y, 0), rows - 1) * columns + Math.min(Math.max(x, 0), columns - 1)];
  const slope = (behind, ahead) => {
    const gentle = [behind, ahead].filter((rise) => Math.abs(rise) < STEP);
    return gentle.length ? (gentle[0] + gentle.at(-1)) / 2 : 0;
  };
  for (let y = 0, cell = 0; y < rows; y++) {
    for (let x = 0; x < columns; x++, cell++) {
      const height = heights[cell], flag = flags[cell];
      const east = slope(height - at(x - 1, y), at(x + 1, y) - height);
      const north = slope(height - at(x, y - 1), at(x, y + 1) - height);
      const light = Math.max((SUN[2] - SUN[0] * east - SUN[1] * north) / Math.hypot(1, east, north), 0);
      let shadow = 0; // Short and soft: it gives depth, and hides nothing.
      for (let step = 1; step <= 4; step++) shadow += at(x - step, y + step) > height + 2 * step;
      let colour = mix(GROUND, NEIGHBOUR, Math.min(Math.max((height * metres) / 2.5, 0), 1));
      if (flag & bits.inside) colour = mix(LOW_ROOF, HIGH_ROOF, Math.min(Math.max(height / top, 0), 1));
      if (flag & bits.foliage && height * metres > 1) colour = mix(colour, FOLIAGE, 0.7);
      if (flag & bits.marked && marked) colour = mix(colour, MARK, 0.45);
      const brightness = (0.36 + 0.8 * light) * (1 - 0.06 * shadow);
      colours.set(flag & bits.surveyed ? colour.map((value) => value * brightness) : NO_POINTS, 3 * cell);
    }
  }
  return colours;
}

/** A function of x and y that gives the height there, and leaves the colour in `colour`. Walls stay sharp. */
function sampler({ rows, columns, heights }, colours, colour) {
  const corners = new Int32Array(4), weights = new Float32Array(4);
  return (x, y) => {
    const column = Math.min(Math.max(Math.floor(x - 0.5), 0), columns - 2), u = Math.min(Math.max(x - 0.5 - column, 0), 1);
    const row = Math.min(Math.max(Math.floor(y - 0.5), 0), rows - 2), v = Math.min(Math.max(y - 0.5 - row, 0), 1);
    let blended = 0;
    for (let corner = 0; corner < 4; corner++) {
      const right = corner & 1, up = corner >> 1;
      corners[corner] = (row + up) * columns + column + right;
      weights[corner] = (right ? u : 1 - u) * (up ? v : 1 - v) + 1e-4;
      blended += weights[corner] * heights[corners[corner]];
    }
    let level = Infinity; // Of the corner nearest in height: the side of any wall that this place is on.
    for (let corner = 0; corner < 4; corner++) {
      if (Math.abs(heights[corners[corner]] - blended) < Math.abs(level - blended)) level = heights[corners[corner]];
    }
    let total = 0, height = 0, red = 0, green = 0, blue = 0;
    for (let corner = 0; corner < 4; corner++) {
      const cell = corners[corner], weight = Math.abs(heights[cell] - level) < STEP ? weights[corner] : 0;
      total += weight;
      height += weight * heights[cell];
      red += weight * colours[3 * cell];
      green += weight * colours[3 * cell + 1];
      blue += weight * colours[3 * cell + 2];
    }
    colour[0] = red / total;
    colour[1] = green / total;
    colour[2] = blue / total;
    return height / total;
  };
}
