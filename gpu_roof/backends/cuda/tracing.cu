// Contour tracing and nesting, with the same result as cpu_fallback/tracing.py.
//
// A crossing is a level passing between two neighbouring nodes of a row; `before` counts the crossings
// before each node. The CPU meets them in order, so it knows which comes first on each contour. Here every
// crossing sets off along its contour, and gives up on meeting an earlier one. Most do so at the next row.

struct Grids {
    const float* values;
    const i64* before;
    i64 nodes, rows, width;
};

struct Traced {
    const float* grids;
    const int* steps;
    const i64* roof;
    const i64* level;
    const i64* start;
    const i64* stop;
};

// Also counts the crossings between each node and the one before it. Borders are level, so no grid sees another.
EACH void scale_to_levels(
    i64 node, const float* surfaces, float scale, float shift, i64 nodes_each, float* levels, int* crossings, int* failed) {
    const auto level_at = [&](i64 at) { return surfaces[at] == surfaces[at] ? __fmul_rn(surfaces[at], scale) + shift : shift; };
    levels[node] = level_at(node);
    crossings[node] = node ? (int)fabsf(ceilf(levels[node]) - ceilf(level_at(node - 1))) : 0;
    if (surfaces[node] != surfaces[node]) atomicOr(failed + node / nodes_each, 1);
}

__device__ inline int band_of(const Grids& grids, i64 node) { return (int)ceilf(grids.values[node]); }

struct Start {
    i64 first;  // The node east of the crossing.
    int level;
};

__device__ inline Start start_of(const Grids& grids, i64 crossing) {
    const i64 west = owner_of(crossing, grids.before, grids.nodes - 1);
    const int rank = (int)(crossing - grids.before[west]), band = band_of(grids, west);
    return {west + 1, band_of(grids, west + 1) > band ? band + rank : band - 1 - rank};
}

// Walk a contour with its inside on the left. Returns its length, or 0 if `crossing` is not its first.
// With `steps`, also write them, and put +mark on the crossings that open it and -mark on the others.
__device__ inline i64 follow(const Grids& grids, i64 crossing, Start start, int* steps, int* marks, int mark) {
    const float* grid = grids.values;
    const float height = (float)start.level;
    const bool peak = grid[start.first] > height;
    i64 inner = start.first, length = 0;
    int x = (int)(inner % grids.width), y = (int)(inner / grids.width % grids.rows), dx = 0, dy = -1;
    do {
        const i64 outer = inner + dy - dx * grids.width, ahead = dx + dy * grids.width;
        if (dy != 0) {
            const i64 west = inner < outer ? inner : outer;
            const int rank = start.level - band_of(grids, west);
            const i64 here = grids.before[west] + (rank >= 0 ? rank : -rank - 1);
            if (here < crossing) return 0;
            if (steps) marks[here] = -dy * mark;
        }
        if (steps) steps[2 * length] = 2 * (x - (dy < 0)) + (dy == 0), steps[2 * length + 1] = y - (dx > 0);
        length++;
        const float left = grid[inner + ahead], right = grid[outer + ahead];
        const bool left_in = (left > height) == peak;
        bool right_in = (right > height) == peak;
        if (right_in && !left_in) {  // A saddle.
            right_in = (0.25f * ((grid[inner] + right) + (grid[outer] + left)) > height) == peak;
        }
        const int old_dx = dx;
        if (right_in) {
            inner = outer + ahead, x += dx + dy, y += dy - dx, dx = dy, dy = -old_dx;
        } else if (left_in) {
            inner += ahead, x += dx, y += dy;
        } else {
            dx = -dy, dy = old_dx;
        }
    } while (inner != start.first || dy != -1);
    return length;
}

EACH void measure_contours(i64 crossing, Grids grids, int* lengths) {
    lengths[crossing] = (int)follow(grids, crossing, start_of(grids, crossing), nullptr, nullptr, 0);
}

// Calls visit(x, y, dx, dy) for each side of the contour at a `level` that takes these steps over one grid.
template <class Visit>
__device__ inline void for_sides(const float* grid, i64 width, const int* steps, i64 count, i64 level, Visit visit) {
    double x = 0, y = 0;
    for (i64 number = 0; number <= count; number++) {
        const int *step = steps + 2 * (number < count ? number : 0), column = step[0] / 2, upright = step[0] % 2;
        const float* node = grid + step[1] * width + column;
        const double t = (level - (double)node[0]) / ((double)node[upright ? width : 1] - node[0]);
        const double next_x = column + t * !upright, next_y = step[1] + t * upright;
        if (number) visit(x, y, next_x - x, next_y - y);
        x = next_x, y = next_y;
    }
}

// `heads` holds the first crossing of each contour.
EACH void write_contours(
    i64 contour, Grids grids, const i64* heads, const i64* offsets, int* steps, int* marks, i64* firsts, i64* roofs,
    i64* levels, double* areas, bool* pits) {
    const Start start = start_of(grids, heads[contour]);
    const i64 each = grids.rows * grids.width, roof = start.first / each;
    const i64 count = follow(grids, heads[contour], start, steps += 2 * offsets[contour], marks, (int)contour + 1);
    double area = 0;
    for_sides(grids.values + roof * each, grids.width, steps, count, start.level, [&](double x, double y, double dx, double dy) {
        area += x * dy - y * dx;
    });
    firsts[contour] = start.first, roofs[contour] = roof, levels[contour] = start.level, areas[contour] = area / 2;
    pits[contour] = grids.values[start.first] <= start.level;
}

// The crossing before a contour's first opens its parent, or closes a sibling.
EACH void nest_contours(i64 contour, Grids grids, const i64* heads, const i64* firsts, const int* marks, i64* parents) {
    i64 sibling = contour;
    int previous;
    do {
        const bool leads_row = heads[sibling] == grids.before[firsts[sibling] - firsts[sibling] % grids.width];
        previous = leads_row ? 0 : marks[heads[sibling] - 1];
        sibling = -previous - 1;
    } while (previous < 0);
    parents[contour] = previous - 1;
}

// Measures a contour, then walks it once more and drops a point at each step.
EACH void resample_contours(i64 item, Traced traced, i64 rows, i64 width, const i64* chosen, i64 samples, double* points) {
    const i64 contour = chosen[item], start = traced.start[contour];
    const float* grid = traced.grids + traced.roof[contour] * rows * width;
    const int* steps = traced.steps + 2 * start;
    const i64 count = traced.stop[contour] - start, level = traced.level[contour];
    double perimeter = 0, passed = 0, *point = points + 2 * samples * item;
    for_sides(grid, width, steps, count, level, [&](double, double, double dx, double dy) { perimeter += length_of(dx, dy); });
    i64 sample = 0, left = count;
    for_sides(grid, width, steps, count, level, [&](double x, double y, double dx, double dy) {
        const double length = length_of(dx, dy), spacing = perimeter / samples;
        for (left--; sample < samples && (spacing * sample < passed + length || !left); sample++) {
            const double t = (spacing * sample - passed) / fmax(length, 1e-30);
            point[2 * sample] = x + t * dx, point[2 * sample + 1] = y + t * dy;
        }
        passed += length;
    });
}
