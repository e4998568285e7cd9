// Pictures of a building's surfaces, from above and obliquely. Lengths here are in cells, heights included.

const PICTURE = { width: 480, height: 420 }; // Pixels.
const PAIRED_HEIGHT = 300; // Before and after stand one over the other, and must both fit on a screen.
const BACKDROP = [244, 245, 246], WALL = [150, 146, 140];
const ELEVATION = (38 * Math.PI) / 180; // Of the oblique view: walls and roof both show.
const SLOPE_PIXELS = 3; // The most that one step of the walk covers on a roof.
const SEE_THROUGH = 0.7; // How strongly the roof shows through a neighbour that stands in front of it.

/** Clears `canvas`, calls `draw` with a function that sets one pixel, and gives the drawing context. */
function paintPixels(canvas, draw) {
  const { width, height } = canvas, context = canvas.getContext("2d");
  const image = context.createImageData(width, height), pixels = image.data;
  const put = (x, y, colour, brightness = 1, opacity = 1) => {
    const start = 4 * (y * width + x);
    for (let band = 0; band < 3; band++) pixels[start + band] += opacity * (colour[band] * brightness - pixels[start + band]);
    pixels[start + 3] = 255;
  };
  for (let y = 0; y < height; y++) for (let x = 0; x < width; x++) put(x, y, BACKDROP);
  draw(put);
  context.putImageData(image, 0, 0);
  return context;
}

function drawFromAbove(canvas, surface, marked) {
  const { width, height } = canvas, { rows, columns, cell } = surface, colour = [0, 0, 0];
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
  const { width, height } = canvas, { rows, columns, ceiling, flags } = surface, colour = [0, 0, 0];
  const sample = sampler(surface, litColours(surface, marked), colour);
  const cos = Math.cos((bearing * Math.PI) / 180), sin = Math.sin((bearing * Math.PI) / 180);
  const across = columns * Math.abs(sin) + rows * Math.abs(cos), deep = columns * Math.abs(cos) + rows * Math.abs(sin);
  const perDepth = Math.sin(ELEVATION), perHeight = Math.cos(ELEVATION);
  // The corners of the surroundings may fall outside the picture, so that the building fills it.
  const scale = 1.12 * Math.min(width / across, height / (deep * perDepth + ceiling * perHeight));
  const middle = height / 2 + (scale * surface.top * perHeight) / 2;
  // A neighbour's eaves reach a little way into the outline, so its rim does not count as the building.
  const rim = Math.ceil(0.6 / surface.cell), isInside = (cell) => flags[cell] & data.packing.bits.inside;
  const core = flags.map((_, cell) => [-rim, rim, -rim * columns, rim * columns].every((step) => isInside(cell + step)));
  const isWellInside = (x, y) => core[Math.floor(y) * columns + Math.floor(x)];
  paintPixels(canvas, (put) => {
    for (let column = 0; column < width; column++) {
      const aside = (column - width / 2) / scale;
      let drawnTo = null, ownTo = height, last = 0; // The highest pixels yet: of anything, and of the building.
      for (let depth = -deep / 2; depth < deep / 2; depth += 1 / scale / perDepth) {
        const x = columns / 2 - depth * cos - aside * sin, y = rows / 2 - depth * sin + aside * cos;
        if (x < 0 || y < 0 || x >= columns || y >= rows) continue;
        const level = sample(x, y), foot = middle - scale * depth * perDepth;
        const row = Math.max(Math.round(foot - scale * level * perHeight), 0);
        drawnTo ??= Math.min(Math.round(foot - scale * Math.min(level, 0) * perHeight) + 3, height);
        const isWall = level - last > STEP / 2;
        for (let fill = drawnTo - 1; fill >= row; fill--) {
          const above = (foot - fill) / (scale * perHeight);
          if (isWall && fill > row) put(column, fill, WALL, 0.72 + (0.33 * above) / ceiling);
          else put(column, fill, colour);
        }
        if (isWellInside(x, y)) {
          const lowest = Math.min(ownTo - 1, isWall ? row : row + SLOPE_PIXELS);
          for (let fill = lowest; fill >= Math.max(row, drawnTo); fill--) put(column, fill, colour, 1, SEE_THROUGH);
          ownTo = Math.min(ownTo, row);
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
    const size = surfaces.length > 1 ? { ...PICTURE, height: PAIRED_HEIGHT } : PICTURE;
    const above = Object.assign(element("canvas"), size), oblique = Object.assign(element("canvas.oblique"), size);
    drawFromAbove(above, surface, marked);
    oblique.redraw = (newBearing) => drawOblique(oblique, surface, marked, newBearing);
    oblique.redraw(bearing);
    return [figure(above, names[number], "From above"), figure(oblique, names[number], "Oblique")];
  });
  return pairs.reverse().flat();
}
