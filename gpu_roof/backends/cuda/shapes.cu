// Resampling contours, and comparing and grouping their descriptors.

struct Side {
    double x, y, dx, dy, length;
};

__device__ inline Side side_of(const float* ring, i64 side, i64 sides) {
    const i64 next = side + 1 < sides ? side + 1 : 0;
    const double x = ring[2 * side], y = ring[2 * side + 1], dx = ring[2 * next] - x, dy = ring[2 * next + 1] - y;
    return {x, y, dx, dy, sqrt(dx * dx + dy * dy)};
}

// A thread is a contour.
extern "C" __global__ void resample_contours(
    i64 count, const float* vertices, const i64* offsets, i64 samples, double* points, double* areas) {
    const i64 contour = thread_item();
    if (contour >= count) return;
    const float* ring = vertices + 2 * offsets[contour];
    const i64 sides = offsets[contour + 1] - offsets[contour];
    double perimeter = 0.0, area = 0.0;
    for (i64 number = 0; number < sides; number++) {
        const Side side = side_of(ring, number, sides);
        perimeter += side.length;
        area += side.x * side.dy - side.y * side.dx;
    }
    areas[contour] = area / 2;

    Side side = side_of(ring, 0, sides);
    double passed = 0.0;
    for (i64 sample = 0, number = 0; sample < samples; sample++) {
        const double target = perimeter * sample / samples;
        while (number < sides - 1 && passed + side.length <= target) {
            passed += side.length;
            side = side_of(ring, ++number, sides);
        }
        const double t = (target - passed) / fmax(side.length, 1e-30);
        points[2 * (contour * samples + sample)] = side.x + t * side.dx;
        points[2 * (contour * samples + sample) + 1] = side.y + t * side.dy;
    }
}

// A thread is a pair j < i of one cluster.
extern "C" __global__ void pair_distances(
    i64 count, const double* descriptors, i64 terms, const i64* offsets, const i64* pair_offsets, i64 clusters,
    double* distances) {
    const i64 pair = thread_item();
    if (pair >= count) return;
    const i64 cluster = owner_of(pair, pair_offsets, clusters), rank = pair - pair_offsets[cluster];
    const i64 i = (i64)((1.0 + sqrt(1.0 + 8.0 * rank)) / 2.0), j = rank - i * (i - 1) / 2;
    const double *a = descriptors + terms * (offsets[cluster] + i), *b = descriptors + terms * (offsets[cluster] + j);
    double total = 0.0;
    for (i64 term = 0; term < terms; term++) total += (a[term] - b[term]) * (a[term] - b[term]);
    distances[pair] = sqrt(total);
}

// A thread is a cluster, as each contour's group depends on those before it.
extern "C" __global__ void group_contours(
    i64 count, const double* distances, const i64* offsets, const i64* pair_offsets, double limit,
    i64* vetoed_by, i64* leaders) {
    const i64 cluster = thread_item();
    if (cluster >= count) return;
    const i64 start = offsets[cluster];
    for (i64 contour = start, pair = pair_offsets[cluster]; contour < offsets[cluster + 1]; contour++) {
        vetoed_by[contour] = -1;
        for (i64 other = start; other < contour; other++, pair++) {
            if (!(distances[pair] < limit)) vetoed_by[leaders[other]] = contour;
        }
        i64 leader = start;
        while (leader < contour && (leaders[leader] != leader || vetoed_by[leader] == contour)) leader++;
        leaders[contour] = leader;
    }
}
