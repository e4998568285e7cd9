// Means over neighbourhoods and roofs, and the steps that join points into plane faces.
// Neighbours are a column a point, so the threads of a warp read side by side.

extern "C" __global__ void mean_around(
    i64 count, const double* values, const i64* neighbours, i64 rows, double* means) {
    const i64 point = thread_item();
    if (point >= count) return;
    double total = 0, present = 0;
    for (i64 row = 0; row < rows; row++) {
        const i64 other = neighbours[row * count + point];
        if (other >= 0) total += values[other], present += 1;
    }
    means[point] = total / fmax(present, 1.0);
}

// A thread is a run.
extern "C" __global__ void sum_runs(
    i64 count, const double* values, const double* weights, const i64* offsets, double* sums) {
    const i64 run = thread_item();
    if (run >= count) return;
    double total = 0, weight = 0;
    for (i64 item = offsets[run]; item < offsets[run + 1]; item++) {
        total += values[item] * weights[item], weight += weights[item];
    }
    sums[run] = total, sums[count + run] = weight;
}

// `misfits` comes in infinite, and `best` as each point's own number.
extern "C" __global__ void best_planes(
    i64 count, const double* points, const i64* neighbours, i64 rows, const double* planes, double* misfits,
    i64* best) {
    const i64 point = thread_item();
    if (point >= count) return;
    const double* own = points + 3 * point;
    double least = misfits[point];
    for (i64 row = 0; row < rows; row++) {
        const i64 other = neighbours[row * count + point];
        if (other < 0) continue;
        const double* plane = planes + 5 * other;
        const double distance = plane[0] * own[0] + plane[1] * own[1] + plane[2] * own[2] - plane[3];
        const double misfit = plane[4] + 0.25 * distance * distance;
        if (misfit < least) least = misfit, best[point] = other;
    }
    misfits[point] = sqrt(least);
}

// A thread is a link.
extern "C" __global__ void link_faces(
    i64 count, const double* points, const double* normals, const double* reach, const i64* neighbours, i64 size,
    double least_cosine, i64* links) {
    const i64 link = thread_item();
    if (link >= count) return;
    const i64 point = link % size, other = neighbours[link];
    links[link] = -1;
    if (other < 0 || !(reach[point] > 0 && reach[other] > 0)) return;
    double cosine = 0, gap = 0;
    for (int axis = 0; axis < 3; axis++) {
        cosine += normals[3 * point + axis] * normals[3 * other + axis];
        gap += normals[3 * point + axis] * (points[3 * other + axis] - points[3 * point + axis]);
    }
    if (fabs(cosine) > least_cosine && fabs(gap) < reach[point]) links[link] = other;
}
