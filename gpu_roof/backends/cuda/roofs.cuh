// What the kernels on knots share. Each struct mirrors the Python class of its name, which documents it.
// The Numba twins, in cpu_fallback/roofs, explain the formulas.

constexpr int BORDER = 2, DISC = 5, SQUARE = 8, POROUS = 1, GREEN = 2, LEAFY = 4, DIRECTIONS = 30;
constexpr double HALF_TURN = 3.141592653589793;

struct Knots {
    const i64* cell;
    const i64* roof;
    const double* xy;
    const double* z;
    const int* first;
    i64 roofs, rows, columns;
};

struct Outlines {
    const double* edges;
    const i64* edge_offsets;
};

struct LocalPlane {
    double nx, ny, nz, offset, scatter, residual, knots, height;
};

struct Face {
    double misfit, nx, ny, nz, knots, slope_x, slope_y, residual;
    i64 root;
};

struct Part {
    double depth, height, within, raised, own;
    bool planar, bare, high, leafy, rough, tall, canopy, clear;
};

struct PartSite {
    double area, tolerance, squared_radius, credible, rim, lift, slope_x, slope_y;
};

struct Look {
    double slope, outline_tilt, edge_tilt, tilt, lean, unevenness, cracked, deep_patch, pit, valley, suspect;
    bool mirrored, sound, lower, open, deep;
};

struct ViewSite {
    double cell, area, noise, thickness, outline_axis, edge_axis, slope_axis, eaves, top;
};

__device__ inline double endless() { return __longlong_as_double(0x7FF0000000000000LL); }
__device__ inline double held(double value, double least, double most) { return fmin(fmax(value, least), most); }
__device__ inline double length_of(double x, double y) { return sqrt(x * x + y * y); }
__device__ inline i64 lesser(i64 a, i64 b) { return a < b ? a : b; }
__device__ inline i64 greater(i64 a, i64 b) { return a > b ? a : b; }

// Sums that many threads add to are kept as whole numbers of 1 / scale, so that their order cannot matter.
__device__ inline void add_whole(i64* sum, double value, double scale = 1) {
    atomicAdd((u64*)sum, (u64)(i64)rint(value * scale));
}

// Calls visit(other) for each knot within a squared radius, in cells, of a knot; that one too.
template <class Visit>
__device__ inline void for_disc(const Knots& knots, i64 knot, i64 squared_radius, Visit visit) {
    for (int row = -BORDER; row <= BORDER; row++) {
        const i64 room = squared_radius - row * row, half = (room >= 1) + (room >= 4) - (room < 0);
        const int* middle = knots.first + knots.cell[knot] + row * knots.columns;
        for (i64 other = middle[-half]; other < middle[half + 1]; other++) visit(other);
    }
}

template <class Value>
__device__ inline double mean_in_disc(const Knots& knots, i64 knot, i64 squared_radius, Value value_of) {
    double total = 0, count = 0;
    for_disc(knots, knot, squared_radius, [&](i64 other) { total += value_of(other), count += 1; });
    return total / count;
}

// Calls visit(knot) for each knot of `rows` rows of cells, which are numbered through all the roofs.
template <class Visit> __device__ inline void for_rows(const Knots& knots, i64 row, i64 rows, Visit visit) {
    for (i64 knot = knots.first[row * knots.columns]; knot < knots.first[(row + rows) * knots.columns]; knot++) visit(knot);
}

// The bin, of `bins` in a `period`, of the direction (x, y).
__device__ inline int bin_of_direction(double x, double y, int bins, double period) {
    return ((int)rint(atan2(y, x) * (bins / period)) % bins + bins) % bins;
}

// The angle from the direction (x, y) to the nearest main wall of a roof.
__device__ inline double skew_to_walls(const double* walls, i64 roof, double x, double y) {
    return walls[DIRECTIONS * roof + bin_of_direction(x, y, DIRECTIONS, HALF_TURN / 2)];
}

// Metres inside a roof's outline; negative outside it.
__device__ inline double depth_inside(double px, double py, const Outlines& outlines, i64 roof) {
    double nearest = 1e300;
    bool inside = false;
    for (i64 edge = outlines.edge_offsets[roof]; edge < outlines.edge_offsets[roof + 1]; edge++) {
        const double* ends = outlines.edges + 4 * edge;
        const double x = px - ends[0], y = py - ends[1], dx = ends[2] - ends[0], dy = ends[3] - ends[1];
        const double along = held((x * dx + y * dy) / (dx * dx + dy * dy + 1e-30), 0, 1);
        const double off_x = x - along * dx, off_y = y - along * dy;
        nearest = fmin(nearest, off_x * off_x + off_y * off_y);
        if ((ends[1] > py) != (ends[3] > py) && (x * dy < y * dx) == (dy > 0)) inside = !inside;
    }
    return inside ? sqrt(nearest) : -sqrt(nearest);
}
