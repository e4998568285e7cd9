// What lies within a ball about each point of a dense cloud. cpu_fallback/balls.py explains the formulas.
// A thread is a point. Those of a warp mostly share a cube, so they walk the same runs together.

constexpr int FEWEST_POINTS = 10, BINS = 11, PIXELS = 7, LEVELS = 16, MOST_SIZES = 8, BALL_STEPS = 1024;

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

// The entropy of the eigenvalues of some central moments. Single precision is enough to choose among sizes.
__device__ inline float eigenentropy(const Moments& shape) {
    const float share = 1 / fmaxf((float)(shape.xx + shape.yy + shape.zz), 1e-30f), third = 1.0f / 3;
    const float a = (float)shape.xx * share - third, b = (float)shape.yy * share - third, c = (float)shape.zz * share - third;
    const float xy = (float)shape.xy * share, xz = (float)shape.xz * share, yz = (float)shape.yz * share;
    const float radius = sqrtf((a * a + b * b + c * c + 2 * (xy * xy + xz * xz + yz * yz)) / 6);
    const float determinant = a * (b * c - yz * yz) - xy * (xy * c - yz * xz) + xz * (xy * yz - b * xz);
    const float angle = acosf(fminf(fmaxf(determinant / fmaxf(2 * radius * radius * radius, 1e-30f), -1), 1)) / 3;
    const float most = third + 2 * radius * cosf(angle), least = third + 2 * radius * cosf(angle + 2.0943951f);
    const auto term = [](float value) { return -fmaxf(value, 0) * logf(fmaxf(value, 1e-30f)); };
    return term(least) + term(1 - most - least) + term(most);
}

// One pass sums every shell. Offsets are whole numbers of 1/1024 m, so integers hold their moments exactly.
extern "C" __global__ void ball_shapes(
    i64 count, const float* points, const i64* cube, const i64* runs, double radius, i64 sizes, float* spreads,
    float* normals, float* depths) {
    const i64 point = thread_item();
    if (point >= count) return;
    const float per_shell = (float)(sizes / (radius * radius));
    i64 shells[MOST_SIZES][10] = {};
    for_ball(point, points, cube, runs, radius, [&](i64, float dx, float dy, float dz, float squared) {
        const int x = (int)(dx * BALL_STEPS), y = (int)(dy * BALL_STEPS), z = (int)(dz * BALL_STEPS);
        const int terms[] = {1, x, y, z, x * x, y * y, z * z, x * y, x * z, y * z};
        i64* shell = shells[lesser((int)(squared * per_shell), sizes - 1)];
        for (int term = 0; term < 10; term++) shell[term] += terms[term];
    });
    Moments best;
    float least = 1e30f;
    for (i64 size = 0; size < sizes; size++) {
        i64* sums = shells[size];
        for (int term = 0; term < 10 && size; term++) sums[term] += shells[size - 1][term];
        if (sums[0] < FEWEST_POINTS && size < sizes - 1) continue;
        const auto first = [&](int term) { return sums[term] * (1.0 / BALL_STEPS); };
        const auto second = [&](int term) { return first(term) * (1.0 / BALL_STEPS); };
        const Moments ball = {(double)sums[0], first(1), first(2), first(3), second(4), second(5), second(6), second(7), second(8), second(9)};
        const Moments shape = ball.central();
        if (const float entropy = eigenentropy(shape); entropy < least) least = entropy, best = shape;
    }
    double values[3];
    float* normal = normals + 3 * point;
    best.eigenvalues(values), best.upward_normal(values, normal);
    for (int axis = 0; axis < 3; axis++) spreads[3 * point + axis] = values[axis];
    depths[point] = best.x * normal[0] + best.y * normal[1] + best.z * normal[2];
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
