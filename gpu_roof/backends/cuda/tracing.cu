// Contour tracing and nesting, to the same bits as cpu_fallback/tracing.py.
//
// A crossing is a level passing between two neighbouring nodes of a row; `before` counts the crossings
// before each node. The CPU meets them in order, so it knows which comes first on each contour. Here every
// crossing sets off along its contour, and gives up on meeting an earlier one. Most do so at the next row.

struct Grids {
    const float* values;
    const i64* before;
    i64 nodes, rows, width;

    __device__ int band(i64 node) const { return (int)ceilf(values[node]); }
};

struct Start {
    i64 first;  // The node east of the crossing.
    int level;
};

__device__ inline Start start_of(const Grids& grids, i64 crossing) {
    const i64 west = owner_of(crossing, grids.before, grids.nodes - 1);
    const int rank = (int)(crossing - grids.before[west]), band = grids.band(west);
    return {west + 1, grids.band(west + 1) > band ? band + rank : band - 1 - rank};
}

// Walk a contour with its inside on the left. Returns its length, or 0 if `crossing` is not its first.
// With `vertices`, also write them, and put +mark on the crossings that open it and -mark on the others.
__device__ inline i64 follow(const Grids& grids, i64 crossing, Start start, float* vertices, int* marks, int mark) {
    const float* grid = grids.values;
    const float height = (float)start.level;
    const bool peak = grid[start.first] > height;
    i64 inner = start.first, length = 0;
    int x = (int)(inner % grids.width), y = (int)(inner / grids.width % grids.rows), dx = 0, dy = -1;
    do {
        const i64 outer = inner + dy - dx * grids.width, ahead = dx + dy * grids.width;
        if (dy != 0) {
            const i64 west = inner < outer ? inner : outer;
            const int rank = start.level - grids.band(west);
            const i64 here = grids.before[west] + (rank >= 0 ? rank : -rank - 1);
            if (here < crossing) return 0;
            if (vertices) marks[here] = -dy * mark;
        }
        if (vertices) {
            const float t = (height - grid[inner]) / (grid[outer] - grid[inner]);
            vertices[2 * length] = (float)x + t * (float)dy;
            vertices[2 * length + 1] = (float)y - t * (float)dx;
        }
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

// A thread is a crossing.
extern "C" __global__ void measure_contours(
    i64 count, const float* values, const i64* before, i64 nodes, i64 rows, i64 width, int* lengths) {
    const i64 crossing = thread_item();
    if (crossing >= count) return;
    const Grids grids = {values, before, nodes, rows, width};
    lengths[crossing] = (int)follow(grids, crossing, start_of(grids, crossing), nullptr, nullptr, 0);
}

// A thread is a contour; `heads` holds the first crossing of each.
extern "C" __global__ void write_contours(
    i64 count, const float* values, const i64* before, i64 nodes, i64 rows, i64 width, const i64* heads,
    const i64* offsets, float* vertices, int* marks, i64* levels, i64* firsts) {
    const i64 contour = thread_item();
    if (contour >= count) return;
    const Grids grids = {values, before, nodes, rows, width};
    const Start start = start_of(grids, heads[contour]);
    follow(grids, heads[contour], start, vertices + 2 * offsets[contour], marks, (int)contour + 1);
    levels[contour] = start.level;
    firsts[contour] = start.first;
}

// A thread is a contour. The crossing before its first opens its parent, or closes a sibling.
extern "C" __global__ void nest_contours(
    i64 count, const i64* before, i64 width, const i64* heads, const i64* firsts, const int* marks, i64* parents) {
    const i64 contour = thread_item();
    if (contour >= count) return;
    i64 sibling = contour;
    int previous;
    do {
        const bool leads_row = heads[sibling] == before[firsts[sibling] - firsts[sibling] % width];
        previous = leads_row ? 0 : marks[heads[sibling] - 1];
        sibling = -previous - 1;
    } while (previous < 0);
    parents[contour] = previous - 1;
}
