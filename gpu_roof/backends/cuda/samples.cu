// The points of the sample squares that a survey's quality is read from. cpu_fallback/samples.py explains
// the constants.

namespace sampling {

constexpr int XY_BITS = 13, Z_BITS = 23, SQUARE_BITS = 13, MOST_CELLS = 64;
constexpr i64 XY_MASK = (1 << XY_BITS) - 1, Z_MASK = (1 << Z_BITS) - 1, UNDER_SEA = 1000000;
constexpr double STEP = 0.001, RIDGE = 1e-3;

// In steps, with its cell in a square of `side` steps and so many `cuts`.
struct Point {
    int x, y, z, cell;

    __device__ Point(i64 sample, int cuts, int side)
        : x(sample >> XY_BITS & XY_MASK), y(sample & XY_MASK), z(sample >> 2 * XY_BITS & Z_MASK) {
        const int column = x * cuts / side, row = y * cuts / side;
        cell = (row < cuts ? row : cuts - 1) * cuts + (column < cuts ? column : cuts - 1);
    }
};

}  // namespace sampling

// A thread is a point. One outside the sample gets -1.
extern "C" __global__ void pack_samples(i64 count, const double* xyz, const bool* early, const i64* squares,
                                        double side, i64 south, i64 west, i64 rows, i64 columns, i64* samples) {
    using namespace sampling;
    const i64 item = thread_item();
    if (item >= count) return;
    const double* point = xyz + 3 * item;
    const i64 cell = cell_at(point, side, south, west, rows, columns);
    samples[item] = -1;
    if (cell < 0 || squares[cell] < 0) return;
    const i64 x = (point[0] - floor(point[0] / side) * side) / STEP + 0.5;
    const i64 y = (point[1] - floor(point[1] / side) * side) / STEP + 0.5;
    const i64 z = ((i64)floor(point[2] / STEP + 0.5) + UNDER_SEA) & Z_MASK;
    const i64 square = (i64)early[item] << SQUARE_BITS | squares[cell];
    samples[item] = ((square << Z_BITS | z) << XY_BITS | x) << XY_BITS | y;
}

// A thread is a square. Its points come from the lowest up.
extern "C" __global__ void square_relief(i64 count, const i64* samples, const i64* offsets, const i64* cuts,
                                         int side, double* relief) {
    using namespace sampling;
    const i64 square = thread_item();
    if (square >= count) return;
    unsigned seen[(XY_MASK + 1) / 32] = {};  // A bit for each x.
    int floors[MOST_CELLS], heights = 0, columns = 0, steepest = 0, lowest = -1, previous = -1;
    for (int& value : floors) value = -1;
    for (i64 item = offsets[square]; item < offsets[square + 1]; item++) {
        const Point point(samples[item], cuts[square], side);
        const unsigned bit = 1u << point.x % 32;
        heights += point.z != previous, columns += !(seen[point.x / 32] & bit);
        previous = point.z, seen[point.x / 32] |= bit;
        if (lowest < 0) lowest = point.z;
        if (floors[point.cell] < 0) floors[point.cell] = point.z;
        if (point.z - floors[point.cell] > steepest) steepest = point.z - floors[point.cell];
    }
    relief[square] = heights, relief[count + square] = columns;
    relief[2 * count + square] = (previous - lowest) * STEP, relief[3 * count + square] = steepest * STEP;
}

// A thread is a cell. It picks its own points from those of its square.
extern "C" __global__ void cell_planes(i64 count, const i64* samples, const i64* offsets, const i64* cuts,
                                       const i64* cells, i64 squares, int side, double* shapes) {
    using namespace sampling;
    const i64 cell = thread_item();
    if (cell >= count) return;
    const i64 square = owner_of(cell, cells, squares), own = cell - cells[square];
    const int lowest = Point(samples[offsets[square]], 1, side).z;
    Moments sums;
    for (i64 item = offsets[square]; item < offsets[square + 1]; item++) {
        const Point point(samples[item], cuts[square], side);
        if (point.cell == own) sums.add(point.x * STEP, point.y * STEP, (point.z - lowest) * STEP);
    }
    const Moments m = sums.central();
    const double xx = m.xx + RIDGE, yy = m.yy + RIDGE, determinant = xx * yy - m.xy * m.xy;
    const double east = (m.xz * yy - m.yz * m.xy) / determinant, north = (m.yz * xx - m.xz * m.xy) / determinant;
    const double deviation = sqrt(fmax(m.zz - east * m.xz - north * m.yz, 0.0));
    double cubes = 0, fourths = 0;
    for (i64 item = offsets[square]; item < offsets[square + 1]; item++) {
        const Point point(samples[item], cuts[square], side);
        if (point.cell != own) continue;
        const double over = (point.z - lowest) * STEP - m.z - east * (point.x * STEP - m.x) - north * (point.y * STEP - m.y);
        const double off = over / fmax(deviation, STEP);
        cubes += off * off * off, fourths += off * off * off * off;
    }
    shapes[cell] = m.n, shapes[count + cell] = deviation;
    shapes[2 * count + cell] = cubes / fmax(m.n, 1.0), shapes[3 * count + cell] = fourths / fmax(m.n, 1.0);
}
