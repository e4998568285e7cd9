// The shape of each point's neighbourhood.

// A thread is a point. Its neighbours are a column, so the threads of a warp read side by side.
extern "C" __global__ void local_shapes(
    i64 count, const double* points, const i64* neighbours, i64 rows, double* centres, double* spreads,
    double* normals) {
    const i64 point = thread_item();
    if (point >= count) return;
    const double* own = points + 3 * point;
    Moments sums;
    for (i64 row = 0; row < rows; row++) {
        const i64 other = neighbours[row * count + point];
        if (other < 0) continue;
        sums.add(points[3 * other] - own[0], points[3 * other + 1] - own[1], points[3 * other + 2] - own[2]);
    }
    const Moments shape = sums.central();
    centres[3 * point] = own[0] + shape.x, centres[3 * point + 1] = own[1] + shape.y;
    centres[3 * point + 2] = own[2] + shape.z;
    shape.eigenvalues(spreads + 3 * point);
    shape.upward_normal(spreads + 3 * point, normals + 3 * point);
}

EACH void mean_around(i64 point, const double* values, const i64* neighbours, i64 rows, i64 count, double* means) {
    double total = 0, present = 0;
    for (i64 row = 0; row < rows; row++) {
        const i64 other = neighbours[row * count + point];
        if (other >= 0) total += values[other], present += 1;
    }
    means[point] = total / fmax(present, 1.0);
}
