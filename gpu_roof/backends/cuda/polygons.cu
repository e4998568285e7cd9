// Point in polygon. A thread is a point.

extern "C" __global__ void signed_distance(
    i64 count, const double* xy, const i64* polygon, const double* edges, const i64* offsets, double* distances) {
    const i64 point = thread_item();
    if (point >= count) return;
    const double px = xy[2 * point], py = xy[2 * point + 1];
    double nearest = 1e300;
    bool inside = false;
    for (i64 edge = offsets[polygon[point]]; edge < offsets[polygon[point] + 1]; edge++) {
        const double* ends = edges + 4 * edge;
        const double x = px - ends[0], y = py - ends[1], dx = ends[2] - ends[0], dy = ends[3] - ends[1];
        const double along = fmin(fmax((x * dx + y * dy) / (dx * dx + dy * dy + 1e-30), 0.0), 1.0);
        const double off_x = x - along * dx, off_y = y - along * dy;
        nearest = fmin(nearest, off_x * off_x + off_y * off_y);
        if ((ends[1] > py) != (ends[3] > py) && (x * dy < y * dx) == (dy > 0)) inside = !inside;
    }
    distances[point] = inside ? sqrt(nearest) : -sqrt(nearest);
}
