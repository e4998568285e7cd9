// Points into the cells of a raster, and out of them again by building.

// The number of the cell that holds a point, or -1.
__device__ inline i64 cell_at(const double* point, double size, i64 south, i64 west, i64 rows, i64 columns) {
    const double row = floor(point[1] / size) - south, column = floor(point[0] / size) - west;
    return row >= 0 && row < rows && column >= 0 && column < columns ? (i64)(row * columns + column) : -1;
}

// A thread is a point.
extern "C" __global__ void number_cells(i64 count, const double* xyz, double size, i64 south, i64 west,
                                        i64 rows, i64 columns, i64* numbers) {
    const i64 point = thread_item();
    if (point >= count) return;
    const i64 cell = cell_at(xyz + 3 * point, size, south, west, rows, columns);
    numbers[point] = cell >= 0 ? cell : rows * columns;
}

// The bits of a double, as an integer that sorts as the double does; or back again.
__device__ inline i64 flip_negative(i64 bits) { return bits < 0 ? bits ^ 0x7fffffffffffffffLL : bits; }

__device__ inline void keep_least(i64* least, double value) {
    i64 bits;
    memcpy(&bits, &value, sizeof bits);
    atomicMin(least, flip_negative(bits));
}

// A thread is a point. `least` holds doubles in the form that `flip_negative` gives.
extern "C" __global__ void keep_extremes(i64 count, const double* xyz, const u8* classes, const bool* early,
                                         double size, i64 south, i64 west, i64 rows, i64 columns, i64* least) {
    const int GROUND = 2, BUILDING = 6;
    const i64 point = thread_item();
    if (point >= count) return;
    const i64 cell = cell_at(xyz + 3 * point, size, south, west, rows, columns), layer = rows * columns;
    if (cell < 0) return;
    const double z = xyz[3 * point + 2];
    keep_least(least + cell, z);
    if (classes[point] != BUILDING) keep_least(least + layer + cell, z);
    if (classes[point] == GROUND) keep_least(least + 2 * layer + cell, z);
    if (!early[point]) keep_least(least + 3 * layer + cell, -z);
}

// A thread is a cell.
extern "C" __global__ void restore_extremes(i64 count, const i64* least, double* values) {
    const i64 cell = thread_item();
    if (cell >= count) return;
    const i64 bits = flip_negative(least[cell]);
    double value;
    memcpy(&value, &bits, sizeof value);
    values[cell] = value;
}

// A thread is a gathered point.
extern "C" __global__ void gather_points(i64 count, const double* xyz, const i64* order, const i64* runs,
                                         const i64* offsets, i64 run_count, const double* frames, i64* index,
                                         i64* owner, double* xy, double* z) {
    const i64 item = thread_item();
    if (item >= count) return;
    const i64 run = owner_of(item, offsets, run_count), point = order[runs[2 * run] + item - offsets[run]];
    const double* frame = frames + 5 * runs[2 * run + 1];
    const double x = xyz[3 * point] - frame[0], y = xyz[3 * point + 1] - frame[1];
    index[item] = point, owner[item] = runs[2 * run + 1], z[item] = xyz[3 * point + 2] - frame[2];
    xy[2 * item] = x * frame[3] + y * frame[4], xy[2 * item + 1] = y * frame[3] - x * frame[4];
}
