// Thin-plate splines.
//
// `sides` has a row of 1, x, y and z for each knot of each patch, in the unit of the solve, and `offsets`
// delimit the patches. A bucket is some patches, `members`, that are padded to one `width` and solved as a stack.

struct Patches {
    const i64* roof;
    const i64* start;
    const i64* stop;
    const double* low;
    const double* high;
    const i64* offsets;
};

struct SplineRules {
    double ridge, solve_unit, sum_unit, plane_prior;
    i64 window;
    double spacing, blend, lattice;
    i64 margin;
};

struct Bucket {
    const i64* members;
    const i64* offsets;
    i64 width;
};

// The first knot of a patch in one row of cells, or with `ends` the one after its last.
__device__ inline i64 patch_knot(const Knots& knots, const Patches& patches, i64 patch, i64 row, const i64* ends) {
    return knots.first[(patches.roof[patch] * knots.rows + row + BORDER) * knots.columns + BORDER + ends[2 * patch]];
}

__device__ inline i64 knots_under_row(const Knots& knots, const Patches& patches, i64 patch, i64 stop) {
    i64 count = 0;
    for (i64 row = patches.start[2 * patch + 1]; row < stop; row++) {
        count += patch_knot(knots, patches, patch, row, patches.stop) - patch_knot(knots, patches, patch, row, patches.start);
    }
    return count;
}

__device__ inline double patch_centre(const Patches& patches, i64 patch, int axis, double spacing) {
    return (patches.start[2 * patch + axis] + patches.stop[2 * patch + axis]) * spacing / 2;
}

EACH void count_patch_knots(i64 patch, Knots knots, Patches patches, i64* counts) {
    counts[patch] = knots_under_row(knots, patches, patch, patches.stop[2 * patch + 1]);
}

// An item is a row of cells of a patch.
EACH void gather_patch_knots(
    i64 item, Knots knots, Patches patches, const double* means, const i64* offsets, SplineRules rules, double* sides) {
    const i64 patch = item / rules.window, row = patches.start[2 * patch + 1] + item % rules.window;
    if (row >= patches.stop[2 * patch + 1]) return;
    double* side = sides + 4 * (offsets[patch] + knots_under_row(knots, patches, patch, row));
    const i64 stop = patch_knot(knots, patches, patch, row, patches.stop);
    for (i64 knot = patch_knot(knots, patches, patch, row, patches.start); knot < stop; knot++, side += 4) {
        side[0] = 1, side[3] = knots.z[knot] - means[patches.roof[patch]];
        for (int axis = 0; axis < 2; axis++) {
            side[1 + axis] = (knots.xy[2 * knot + axis] - patch_centre(patches, patch, axis, rules.spacing)) / rules.solve_unit;
        }
    }
}

__device__ inline double covariance(const double* sides, i64 i, i64 j, double ridge) {
    const double dx = sides[4 * j + 1] - sides[4 * i + 1], dy = sides[4 * j + 2] - sides[4 * i + 2], q = dx * dx + dy * dy;
    return 0.5 * (q * log(fmax(q, 1e-300)) - q + 1.0) + (i == j ? ridge : 0.0);
}

// An item is an entry j <= i, as the solver reads only the lower triangle. Padding gets rows of the identity.
EACH void fill_covariance(i64 item, Bucket bucket, const double* sides, double ridge, double* matrices) {
    const i64 entries = bucket.width * (bucket.width + 1) / 2, member = item / entries, rank = item % entries;
    const i64 i = (i64)((sqrt(1.0 + 8.0 * rank) - 1.0) / 2.0), j = rank - i * (i + 1) / 2;
    const i64* ends = bucket.offsets + bucket.members[member];
    const bool real = i < ends[1] - ends[0];
    matrices[(member * bucket.width + i) * bucket.width + j] = real ? covariance(sides + 4 * ends[0], i, j, ridge) : i == j;
}

// Where a number of a bucket's padded rows lies among all the patches' rows, or -1 in the padding.
__device__ inline i64 unpadded(i64 item, const Bucket& bucket) {
    const i64 *ends = bucket.offsets + bucket.members[item / (4 * bucket.width)], place = 4 * ends[0] + item % (4 * bucket.width);
    return place < 4 * ends[1] ? place : -1;
}

EACH void pad_sides(i64 item, Bucket bucket, const double* sides, double* padded) {
    const i64 place = unpadded(item, bucket);
    padded[item] = place < 0 ? 0 : sides[place];
}

EACH void unpad_solutions(i64 item, Bucket bucket, const double* padded, double* solutions) {
    if (const i64 place = unpadded(item, bucket); place >= 0) solutions[place] = padded[item];
}

constexpr double MOST_SOLVE_ERROR = 1e-4;

// Finds the plane from its 3 × 3 complement, and gives each knot's x, y and weight in the unit of the sums.
EACH void eliminate_plane(
    i64 patch, const i64* offsets, const double* sides, const double* solutions, SplineRules rules, double* planes,
    float* terms) {
    const i64 start = offsets[patch], stop = offsets[patch + 1];
    const double prior = rules.plane_prior, scale = rules.solve_unit / rules.sum_unit;
    double n = prior, xx = prior, yy = prior, x = 0, y = 0, xy = 0, z = 0, xz = 0, yz = 0;
    double error = start < stop ? 1 + sides[4 * stop - 1] : 0;
    for (i64 knot = start; knot < stop; knot++) {
        const double *own = solutions + 4 * knot, u = sides[4 * knot + 1], v = sides[4 * knot + 2];
        n += own[0], x += own[1], y += own[2], z += own[3];
        xx += u * own[1], xy += u * own[2], yy += v * own[2], xz += u * own[3], yz += v * own[3];
        error -= covariance(sides, stop - 1, knot, rules.ridge) * (own[0] + own[3]);
    }
    xx = fmax(xx - x * x / n, prior), xy -= x * y / n, xz -= x * z / n;
    const double c = (yz - y * z / n - xy * xz / xx) / fmax(yy - y * y / n - xy * xy / xx, prior);
    const double b = (xz - xy * c) / xx, a = (z - x * b - y * c) / n;
    double moment = 0;
    for (i64 knot = start; knot < stop; knot++) {
        const double *own = solutions + 4 * knot, u = sides[4 * knot + 1], v = sides[4 * knot + 2];
        const double weight = own[3] - a * own[0] - b * own[1] - c * own[2];
        moment += weight * (u * u + v * v);
        terms[3 * knot] = (float)(u * scale), terms[3 * knot + 1] = (float)(v * scale);
        terms[3 * knot + 2] = (float)(0.5 * weight / (scale * scale));
    }
    // The solver says nothing when it fails, so the last equation is checked. A NaN spoils the whole patch.
    planes[3 * patch] = fabs(error) < MOST_SOLVE_ERROR ? a - moment * (0.5 + log(scale)) : endless() - endless();
    planes[3 * patch + 1] = b / scale, planes[3 * patch + 2] = c / scale;
}

// Neighbouring threads read the same knot, which the cache broadcasts.
EACH void evaluate_splines(
    i64 node, Patches patches, const i64* offsets, const float* terms, const double* planes, const double* means,
    const double* frames, SplineRules rules, i64 rows, i64 columns, float* lattice) {
    const i64 roof = node / (rows * columns), index[] = {node % columns - rules.margin, node / columns % rows - rules.margin};
    const double place[] = {index[0] * rules.lattice, index[1] * rules.lattice};
    for (int axis = 0; axis < 2; axis++) {
        if (index[axis] >= floor(frames[2 * roof + axis] / rules.lattice) + 2 + rules.margin) return;
    }
    const auto say = [&](i64 patch, int axis) {
        const double inside = fmin(place[axis] - patches.low[2 * patch + axis], patches.high[2 * patch + axis] - place[axis]);
        const double t = held((inside + rules.blend) / (2 * rules.blend), 0, 1);
        return t * t * (3 - 2 * t);
    };
    i64 patch = patches.offsets[roof];
    for (i64 last = patches.offsets[roof + 1] - 1; patch < last;) {  // The first patch that reaches this row.
        const i64 middle = (patch + last) / 2;
        if (patches.high[2 * middle + 1] + rules.blend > place[1]) last = middle; else patch = middle + 1;
    }
    double height = 0;
    for (; patch < patches.offsets[roof + 1] && patches.low[2 * patch + 1] - rules.blend < place[1]; patch++) {
        const double share = say(patch, 0) * say(patch, 1), *plane = planes + 3 * patch;
        if (share == 0) continue;
        const double u = (place[0] - patch_centre(patches, patch, 0, rules.spacing)) / rules.sum_unit;
        const double v = (place[1] - patch_centre(patches, patch, 1, rules.spacing)) / rules.sum_unit;
        float bend = 0;
        for (const float* term = terms + 3 * offsets[patch]; term < terms + 3 * offsets[patch + 1]; term += 3) {
            const float dx = (float)u - term[0], dy = (float)v - term[1], q = dx * dx + dy * dy;
            bend += term[2] * q * logf(fmaxf(q, 1e-30f));
        }
        height += share * (means[roof] + plane[0] + plane[1] * u + plane[2] * v + bend);
    }
    lattice[node] = (float)height;
}
