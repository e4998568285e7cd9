// Thin-plate splines. `width` is the padded number of knots in a patch.

// A thread is a matrix entry. Padding gets rows of the identity, so that all patches solve as one stack.
extern "C" __global__ void fill_covariance(
    i64 count, const double* xy, const i64* counts, i64 width, double ridge, double* matrices) {
    const i64 entry = thread_item();
    if (entry >= count) return;
    const i64 patch = entry / (width * width), i = entry / width % width, j = entry % width;
    if (i >= counts[patch] || j >= counts[patch]) {
        matrices[entry] = i == j ? 1.0 : 0.0;
        return;
    }
    const double* knots = xy + 2 * width * patch;
    const double dx = knots[2 * j] - knots[2 * i], dy = knots[2 * j + 1] - knots[2 * i + 1];
    const double q = dx * dx + dy * dy;
    matrices[entry] = 0.5 * (q * log(fmax(q, 1e-300)) - q + 1.0) + (i == j ? ridge : 0.0);
}

// A thread is a lattice node. Neighbouring threads read the same knot, which the cache broadcasts.
extern "C" __global__ void evaluate_splines(
    i64 count, const float* nodes, const i64* offsets, const float* xy, const float* weights,
    const i64* counts, i64 patches, i64 width, float* sums) {
    const i64 node = thread_item();
    if (node >= count) return;
    const i64 patch = owner_of(node, offsets, patches), first = width * patch, stop = first + counts[patch];
    const float x = nodes[2 * node], y = nodes[2 * node + 1];
    float total = 0.0f;
    for (i64 knot = first; knot < stop; knot++) {
        const float dx = x - xy[2 * knot], dy = y - xy[2 * knot + 1], q = dx * dx + dy * dy;
        total += 0.5f * weights[knot] * q * logf(fmaxf(q, 1e-30f));
    }
    sums[node] = total;
}
