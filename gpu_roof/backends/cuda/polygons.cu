// Point in polygon.

EACH void signed_distance(
    i64 point, const double* xy, const i64* polygon, const double* edges, const i64* offsets, double* depths) {
    depths[point] = depth_inside(xy[2 * point], xy[2 * point + 1], {edges, offsets}, polygon[point]);
}
