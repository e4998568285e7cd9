// Thinning points to knots, and cleaning those.

constexpr int KEY_XY_BITS = 9, KEY_Z_BITS = 20, KEY_XY_STEPS = 1 << KEY_XY_BITS, KEY_Z_ZERO = 1 << (KEY_Z_BITS - 1);
constexpr int KEY_X_SHIFT = 1 + KEY_XY_BITS, KEY_Z_SHIFT = 1 + 2 * KEY_XY_BITS, KEY_CELL_SHIFT = KEY_Z_SHIFT + KEY_Z_BITS;
constexpr double KEY_Z_STEPS = 1024;
constexpr i64 NO_KEY = -1;

struct BatchPoints {
    const double* xy;
    const double* z;
    const i64* roof;
    const double* depth;
    const bool* early;
    const bool* green;
};

struct Thinning {
    double least_depth, most_depth;
    const double* inset;
    i64 shading;
    double margin;
    const double* scale;
    double spacing;
    i64 rows, columns;
};

EACH void pack_points(i64 point, BatchPoints points, Thinning thinning, i64* keys, int* signs) {
    const i64 roof = points.roof[point];
    const double depth = points.depth[point];
    keys[point] = NO_KEY;
    if (!(thinning.least_depth < depth && depth < thinning.most_depth)) return;
    const auto step = [&](int axis, i64 cells) {
        const double metres = (points.xy[2 * point + axis] + thinning.margin) * thinning.scale[roof];
        return (i64)held(metres * (KEY_XY_STEPS / thinning.spacing), 0, (cells - 2 * BORDER) * KEY_XY_STEPS - 1);
    };
    const i64 x = step(0, thinning.columns), y = step(1, thinning.rows);
    const i64 cell = (roof * thinning.rows + (y >> KEY_XY_BITS) + BORDER) * thinning.columns + (x >> KEY_XY_BITS) + BORDER;
    if (const int sign = POROUS * points.early[point] | GREEN * points.green[point]) atomicOr(signs + cell, sign);
    if (points.early[point]) return;
    const i64 height = (i64)held(rint(points.z[point] * KEY_Z_STEPS) + KEY_Z_ZERO, 0, 2 * KEY_Z_ZERO - 1);
    const i64 within = (x % KEY_XY_STEPS) << KEY_X_SHIFT | (y % KEY_XY_STEPS) << 1;
    keys[point] = cell << KEY_CELL_SHIFT | height << KEY_Z_SHIFT | within | (depth <= thinning.inset[roof]);
}

// The thread of a cell's first key picks its knot, and marks the cell in `first`.
EACH void pick_knots(
    i64 start, const i64* keys, i64 size, const int* signs, Thinning thinning, i64* picked, int* first, i64* n_points) {
    const i64 cell = keys[start] >> KEY_CELL_SHIFT;
    picked[start] = NO_KEY;
    if (keys[start] == NO_KEY || (start > 0 && keys[start - 1] >> KEY_CELL_SHIFT == cell)) return;
    const auto usable = [&](i64 place) { return !(keys[place] & 1) && (place == start || keys[place] != keys[place - 1]); };
    i64 distinct = 0, choices = 0;
    for (i64 place = start; place < size && keys[place] >> KEY_CELL_SHIFT == cell; place++) {
        distinct += place == start || keys[place] >> 1 != keys[place - 1] >> 1, choices += usable(place);
    }
    add_whole(n_points + cell / (thinning.rows * thinning.columns), distinct);
    if (!choices) return;
    i64 place = start;
    for (i64 rank = signs[cell] & thinning.shading ? 0 : (choices - 1) / 2; !usable(place) || rank-- > 0;) place++;
    picked[start] = keys[place], first[cell + 1] = 1;
}

EACH void unpack_knots(i64 knot, const i64* keys, Thinning thinning, i64* cells, i64* roofs, double* xy, double* z) {
    const i64 key = keys[knot], cell = key >> KEY_CELL_SHIFT, row = cell / thinning.columns, roof = row / thinning.rows;
    const auto metres = [&](i64 corner, i64 steps) {
        const double place = corner - BORDER + (steps % KEY_XY_STEPS + 0.5) / KEY_XY_STEPS;
        return place * thinning.spacing / thinning.scale[roof] - thinning.margin;
    };
    cells[knot] = cell, roofs[knot] = roof;
    xy[2 * knot] = metres(cell % thinning.columns, key >> KEY_X_SHIFT), xy[2 * knot + 1] = metres(row % thinning.rows, key >> 1);
    z[knot] = ((key >> KEY_Z_SHIFT) % (2 * KEY_Z_ZERO) - KEY_Z_ZERO) / KEY_Z_STEPS;
}

struct CleaningRules {
    double leafy_rise, leafy_share, credible_share, canopy_cells, level_rise, level_share, level_extra, climb;
    double stray_height, stray_share;
};

EACH void count_green(i64 knot, Knots knots, const int* signs, i64* green) {
    if (signs[knots.cell[knot]] & GREEN) add_whole(green + knots.roof[knot], 1);
}

EACH void mark_foliage(
    i64 knot, Knots knots, const i64* green, const bool* coarse, CleaningRules rules, int* signs, bool* is_level) {
    const i64 roof = knots.roof[knot], cells = knots.rows * knots.columns;
    const bool credible = green[roof] < rules.credible_share * (knots.first[(roof + 1) * cells] - knots.first[roof * cells]);
    int others = -1, far = 0, level = 0;
    for_disc(knots, knot, SQUARE, [&](i64 other) {
        const double rise = fabs(knots.z[other] - knots.z[knot]);
        others++, far += rise > rules.leafy_rise, level += rise < rules.level_rise;
    });
    int& sign = signs[knots.cell[knot]];
    if ((far > rules.leafy_share * others && !coarse[roof]) || (credible && (sign & GREEN))) sign |= LEAFY;
    // The product must not fuse with the sum, as whole numbers often tie here.
    is_level[knot] = level > __dmul_rn(rules.level_share, others) + rules.level_extra;
}

// A knot is trusted once its height is in `trusted`.
EACH void doubt_knots(i64 knot, Knots knots, const int* signs, const bool* is_level, CleaningRules rules, double* trusted) {
    int leafy = 0;
    for (int row = -BORDER; row <= BORDER; row++) {
        for (int column = -BORDER; column <= BORDER; column++) {
            leafy += (signs[knots.cell[knot] + row * knots.columns + column] & (POROUS | LEAFY)) > 0;
        }
    }
    trusted[knot] = is_level[knot] || leafy < rules.canopy_cells ? knots.z[knot] : -endless();
}

EACH void climb_roof(i64 knot, Knots knots, CleaningRules rules, const double* before, double* after) {
    double highest = before[knot];
    if (highest == -endless()) for_disc(knots, knot, SQUARE, [&](i64 other) { highest = fmax(highest, before[other]); });
    after[knot] = knots.z[knot] <= highest + rules.climb ? knots.z[knot] : -endless();
}

EACH void drop_strays(i64 knot, Knots knots, const double* trusted, const bool* coarse, CleaningRules rules, bool* kept) {
    int others = -1, above = 0, below = 0;
    for_disc(knots, knot, SQUARE, [&](i64 other) {
        const double rise = trusted[other] - knots.z[knot];
        if (rise > -endless()) others++, above += rise > rules.stray_height, below += rise < -rules.stray_height;
    });
    const bool stray = greater(above, below) >= rules.stray_share * others && !coarse[knots.roof[knot]];
    kept[knot] = trusted[knot] > -endless() && !stray;
}

struct LayerRules {
    double least_share, most_share, least_upright, on_the_plane;
};

EACH void measure_over_planes(i64 knot, Knots knots, const LocalPlane* planes, LayerRules rules, double* over) {
    const LocalPlane& plane = planes[knot];
    const double along_normal = plane.nx * knots.xy[2 * knot] + plane.ny * knots.xy[2 * knot + 1] + plane.nz * knots.z[knot];
    over[knot] = (along_normal - plane.offset) / fmax(plane.nz, rules.least_upright);
}

EACH void shift_layers(i64 knot, Knots knots, const double* over, const double* gaps, LayerRules rules, double* heights) {
    const double gap = gaps[knots.roof[knot]], apart = mean_in_disc(knots, knot, SQUARE, [&](i64 other) { return fabs(over[other]); });
    const double move = apart <= rules.least_share * gap ? 0 : apart < rules.most_share * gap ? apart : gap / 2;
    heights[knot] = knots.z[knot] - (over[knot] > rules.on_the_plane ? move : -move);
}

EACH void count_cover(
    i64 cell, Knots knots, const int* uncleaned, Outlines outlines, const double* insets, const bool* coarse,
    double spacing, i64* counts) {
    const i64 roof = cell / (knots.rows * knots.columns), reach = 1 + coarse[roof];
    const double x = cell % knots.columns - BORDER + 0.5, y = cell / knots.columns % knots.rows - BORDER + 0.5;
    if (!(depth_inside(x * spacing, y * spacing, outlines, roof) > insets[roof])) return;
    const auto any_within = [&](const int* first) {
        i64 count = 0;
        for (i64 row = -reach; row <= reach; row++) {
            count += first[cell + row * knots.columns + reach + 1] - first[cell + row * knots.columns - reach];
        }
        return count > 0;
    };
    add_whole(counts + 3 * roof, 1);
    add_whole(counts + 3 * roof + 1, any_within(knots.first));
    add_whole(counts + 3 * roof + 2, any_within(uncleaned));
}
