// What lies within a ball about each point of a dense cloud. cpu_fallback/balls.py explains the formulas.
// A thread is a point. Those of a warp mostly share a cube, so they walk the same runs together.

constexpr int FEWEST_POINTS = 10, BINS = 11, PIXELS = 7, LEVELS = 16;

// Calls visit(other, dx, dy, dz, squared distance) for each point of the ball, its centre included.
template <class Visit>
__device__ inline void for_ball(
    i64 point, const float* points, const i64* cube, const i64* runs, double radius, Visit visit) {
    const float x = points[3 * point], y = points[3 * point + 1], z = points[3 * point + 2], limit = radius * radius;
    for (const i64 *run = runs + 18 * cube[point], *end = run + 18; run < end; run += 2) {
        for (i64 other = run[0]; other < run[1]; other++) {
            const float dx = points[3 * other] - x, dy = points[3 * other + 1] - y, dz = points[3 * other + 2] - z;
            const float squared = dx * dx + dy * dy + dz * dz;
            if (squared <= limit) visit(other, dx, dy, dz, squared);
        }
    }
}

// Each shell takes a pass of its own, which keeps the sums in registers.
extern "C" __global__ void ball_shapes(
    i64 count, const float* points, const i64* cube, const i64* runs, double radius, i64 sizes, float* spreads,
    float* normals, float* depths) {
    const i64 point = thread_item();
    if (point >= count) return;
    const double per_shell = sizes / (radius * radius);
    double best = 1e30;
    Moments sums;
    for (i64 shell = 0; shell < sizes; shell++) {
        for_ball(point, points, cube, runs, radius, [&](i64, float dx, float dy, float dz, float squared) {
            const i64 own = squared * per_shell;
            if ((own < sizes ? own : sizes - 1) == shell) sums.add(dx, dy, dz);
        });
        if (sums.n < FEWEST_POINTS && shell < sizes - 1) continue;
        const Moments shape = sums.central();
        double values[3], entropy = 0;
        shape.eigenvalues(values);
        const double total = fmax(values[0] + values[1] + values[2], 1e-30);
        for (double value : values) entropy -= value / total * log(fmax(value / total, 1e-30));
        if (entropy >= best) continue;
        best = entropy;
        for (int axis = 0; axis < 3; axis++) spreads[3 * point + axis] = values[axis];
        float* normal = normals + 3 * point;
        shape.upward_normal(values, normal);
        depths[point] = shape.x * normal[0] + shape.y * normal[1] + shape.z * normal[2];
    }
}

__device__ inline int bin_of(float sine) { return fminf(fabsf(sine) * BINS, BINS - 1); }

extern "C" __global__ void pair_histograms(
    i64 count, const float* points, const i64* cube, const i64* runs, double radius, const float* normals,
    float* simple) {
    const i64 point = thread_item();
    if (point >= count) return;
    const float ux = normals[3 * point], uy = normals[3 * point + 1], uz = normals[3 * point + 2];
    float bins[3 * BINS] = {}, pairs = 0;
    for_ball(point, points, cube, runs, radius, [&](i64 other, float dx, float dy, float dz, float squared) {
        const float nx = normals[3 * other], ny = normals[3 * other + 1], nz = normals[3 * other + 2];
        const float rise = dx * ux + dy * uy + dz * uz, flat = squared - rise * rise;
        if (flat <= 1e-8) return;
        const float along_u = nx * ux + ny * uy + nz * uz, scale = 1 / sqrtf(flat);
        const float along_v = (nx * (dy * uz - dz * uy) + ny * (dz * ux - dx * uz) + nz * (dx * uy - dy * ux)) * scale;
        const float along_w = (nx * dx + ny * dy + nz * dz - rise * along_u) * scale;
        bins[bin_of(along_v)] += 1;
        bins[BINS + bin_of(rise / sqrtf(squared))] += 1;
        bins[2 * BINS + bin_of(along_w / sqrtf(along_w * along_w + along_u * along_u + 1e-12f))] += 1;
        pairs += 1;
    });
    for (int bin = 0; bin < 3 * BINS; bin++) simple[3 * BINS * point + bin] = bins[bin] / fmaxf(pairs, 1);
}

extern "C" __global__ void blend_histograms(
    i64 count, const float* points, const i64* cube, const i64* runs, double radius, const float* simple,
    float* fast) {
    const i64 point = thread_item();
    if (point >= count) return;
    float blend[3 * BINS] = {}, total = 0;
    for_ball(point, points, cube, runs, radius, [&](i64 other, float, float, float, float squared) {
        const float weight = squared > 0 ? 1 / sqrtf(squared) : 0;
        for (int bin = 0; bin < 3 * BINS; bin++) blend[bin] += weight * simple[3 * BINS * other + bin];
    });
    for (float share : blend) total += share;
    const float scale = 1.5f / fmaxf(total, 1e-12f);
    for (int bin = 0; bin < 3 * BINS; bin++) {
        fast[3 * BINS * point + bin] = 0.5f * simple[3 * BINS * point + bin] + scale * blend[bin];
    }
}

extern "C" __global__ void ball_textures(
    i64 count, const float* points, const i64* cube, const i64* runs, double radius, const float* normals,
    const int* greys, float* textures) {
    const i64 point = thread_item();
    if (point >= count) return;
    constexpr int SIDE = PIXELS + 2;
    const float nx = normals[3 * point], ny = normals[3 * point + 1], nz = normals[3 * point + 2];
    const float lean = sqrtf(nx * nx + ny * ny), ax = lean > 0.1 ? -ny / lean : 1, ay = lean > 0.1 ? nx / lean : 0;
    const float bx = -nz * ay, by = nz * ax, bz = nx * ay - ny * ax, zoom = PIXELS / 2.0 / radius * 0.999;
    int sums[SIDE * SIDE] = {}, counts[SIDE * SIDE] = {}, pairs = 0;
    short matrix[LEVELS * LEVELS] = {};
    for_ball(point, points, cube, runs, radius, [&](i64 other, float dx, float dy, float dz, float) {
        const int column = (dx * ax + dy * ay) * zoom + SIDE / 2.0f, grey = greys[other] - greys[point] + 136;
        const int row = (dx * bx + dy * by + dz * bz) * zoom + SIDE / 2.0f;
        sums[row * SIDE + column] += grey < 0 ? 0 : grey > 255 ? 255 : grey;
        counts[row * SIDE + column] += 1;
    });
    for (int pixel = 0; pixel < SIDE * SIDE; pixel++) sums[pixel] = counts[pixel] ? sums[pixel] / (16 * counts[pixel]) : -1;
    for (int pixel = SIDE; pixel < SIDE * (SIDE - 1) - 1; pixel++) {
        for (int way = 0; way < 4 && sums[pixel] >= 0; way++) {
            const int other = sums[pixel + (way ? SIDE - 2 + way : 1)];
            if (other < 0) continue;
            matrix[sums[pixel] * LEVELS + other]++, matrix[other * LEVELS + sums[pixel]]++, pairs += 2;
        }
    }
    float energy = 0, order = 0;
    for (float entry : matrix) if (entry > 0) energy += entry * entry, order += entry * logf(entry);
    textures[2 * point] = pairs ? energy / (pairs * pairs) : 1;
    textures[2 * point + 1] = pairs ? logf(pairs) - order / pairs : 0;
}
