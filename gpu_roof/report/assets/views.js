// Pictures of one building, drawn from a small raster of its heights: from above, and obliquely.
// report/views.py packs the rasters. Lengths here are in cells, heights included.

const PICTURE = { width: 440, height: 400 }; // Pixels.
const BACKDROP = [244, 245, 246], NO_POINTS = [60, 66, 74], WALL = [150, 146, 140];
const GROUND = [176, 172, 160], LOW_ROOF = [214, 198, 168], HIGH_ROOF = [255, 250, 240];
const NEIGHBOUR = [200, 207, 214], FOLIAGE = [132, 166, 118], MARK = [255, 59, 31];
const SUN = [-0.5, 0.55, 0.67]; // From the upper left of the picture from above.
const ELEVATION = (38 * Math.PI) / 180; // Of the oblique view: walls and roof both show.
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
      if (flag & bits.marked && marked) colour = mix(colour, MARK, 0.5);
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

/** Clears `canvas`, calls `draw` with a function that sets one pixel, and gives the drawing context. */
function paintPixels(canvas, draw) {
  const { width, height } = Object.assign(canvas, PICTURE), context = canvas.getContext("2d");
  const image = context.createImageData(width, height), pixels = image.data;
  const put = (x, y, colour, brightness = 1) => {
    const start = 4 * (y * width + x);
    for (let band = 0; band < 3; band++) pixels[start + band] = colour[band] * brightness;
    pixels[start + 3] = 255;
  };
  for (let y = 0; y < height; y++) for (let x = 0; x < width; x++) put(x, y, BACKDROP);
  draw(put);
  context.putImageData(image, 0, 0);
  return context;
}

function drawFromAbove(canvas, surface, marked) {
  const { width, height } = PICTURE, { rows, columns, cell } = surface, colour = [0, 0, 0];
  const sample = sampler(surface, litColours(surface, marked), colour), scale = Math.min(width / columns, height / rows);
  const left = (width - scale * columns) / 2, bottom = (height + scale * rows) / 2;
  const context = paintPixels(canvas, (put) => {
    for (let y = Math.max(Math.ceil(height - bottom), 0); y < Math.min(bottom, height); y++) {
      for (let x = Math.max(Math.ceil(left), 0); x < Math.min(width - left, width); x++) {
        sample((x - left) / scale, (bottom - y) / scale);
        put(x, y, colour);
      }
    }
  });
  Object.assign(context, { strokeStyle: "#14538c", lineWidth: 2, font: "16px system-ui, sans-serif" });
  for (const ring of surface.rings) {
    context.beginPath();
    for (const [x, y] of ring) context.lineTo(left + (scale * x) / cell, bottom - (scale * y) / cell);
    context.stroke();
  }
  drawScaleBar(context, scale / cell, 90, height);
  drawNorth(context, width - 26, 26, Math.atan2(surface.east[1], surface.east[0]));
}

/** `bearing` is where the eye is, in degrees from the raster's x axis. Each column is walked from near to far. */
function drawOblique(canvas, surface, marked, bearing) {
  const { width, height } = PICTURE, { rows, columns, ceiling } = surface, colour = [0, 0, 0];
  const sample = sampler(surface, litColours(surface, marked), colour);
  const cos = Math.cos((bearing * Math.PI) / 180), sin = Math.sin((bearing * Math.PI) / 180);
  const across = columns * Math.abs(sin) + rows * Math.abs(cos), deep = columns * Math.abs(cos) + rows * Math.abs(sin);
  const perDepth = Math.sin(ELEVATION), perHeight = Math.cos(ELEVATION);
  // The corners of the surroundings may fall outside the picture, so that the building fills it.
  const scale = 1.12 * Math.min(width / across, height / (deep * perDepth + ceiling * perHeight));
  const middle = height / 2 + (scale * surface.top * perHeight) / 2;
  paintPixels(canvas, (put) => {
    for (let column = 0; column < width; column++) {
      const aside = (column - width / 2) / scale;
      let drawnTo = null, last = 0;
      for (let depth = -deep / 2; depth < deep / 2; depth += 1 / scale / perDepth) {
        const x = columns / 2 - depth * cos - aside * sin, y = rows / 2 - depth * sin + aside * cos;
        if (x < 0 || y < 0 || x > columns || y > rows) continue;
        const level = sample(x, y), foot = middle - scale * depth * perDepth;
        const row = Math.max(Math.round(foot - scale * level * perHeight), 0);
        drawnTo ??= Math.min(Math.round(foot - scale * Math.min(level, 0) * perHeight) + 3, height);
        const isWall = level - last > STEP / 2;
        for (let fill = drawnTo - 1; fill >= row; fill--) {
          const above = (foot - fill) / (scale * perHeight);
          if (isWall && fill > row) put(column, fill, WALL, 0.72 + (0.33 * above) / ceiling);
          else put(column, fill, colour);
        }
        drawnTo = Math.min(drawnTo, row);
        last = level;
      }
    }
  });
}

/** Figures of `surfaces`: from above and obliquely, and with an earlier survey, before and then after. */
function pictures(surfaces, marked, bearing) {
  const names = surfaces.length > 1 ? ["After", "Before"] : [""];
  const figure = (canvas, name, words) => element("figure", canvas, element("figcaption", name ? `${name}, ${words.toLowerCase()}` : words));
  const pairs = surfaces.map((surface, number) => {
    const above = element("canvas"), oblique = element("canvas.oblique");
    drawFromAbove(above, surface, marked);
    oblique.redraw = (newBearing) => drawOblique(oblique, surface, marked, newBearing);
    oblique.redraw(bearing);
    return [figure(above, names[number], "From above"), figure(oblique, names[number], "Oblique")];
  });
  return pairs.reverse().flat();
}
