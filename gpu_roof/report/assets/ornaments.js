// The scale bar and the north arrow, which the map and the pictures share.

/** A bar of a round length, of at most `longest` pixels, in the lower left corner. */
function drawScaleBar(context, scale, longest, bottom) {
  const power = 10 ** Math.floor(Math.log10(longest / scale));
  const metres = [5, 2, 1].map((step) => step * power).find((length) => length * scale <= longest);
  const words = metres >= 1000 ? `${metres / 1000} km` : `${metres} m`, length = metres * scale;
  Object.assign(context, { fillStyle: "#ffffffcc", textAlign: "left", textBaseline: "middle" });
  context.fillRect(6, bottom - 26, length + context.measureText(words).width + 18, 20);
  context.fillStyle = "#1d2329";
  context.fillRect(12, bottom - 17, length, 3);
  context.fillText(words, length + 18, bottom - 15);
}

/** An arrow to the north, which is `angle` radians clockwise from up. */
function drawNorth(context, x, y, angle) {
  context.save();
  context.translate(x, y);
  context.rotate(angle);
  context.fillStyle = "#ffffffcc";
  context.fill(new Path2D("M-19 0a19 19 0 1 0 38 0a19 19 0 1 0 -38 0"));
  Object.assign(context, { fillStyle: "#1d2329", textAlign: "center" });
  context.fill(new Path2D("M0 -17l6 12h-12z"));
  context.fillText("N", 0, 7);
  context.restore();
}
