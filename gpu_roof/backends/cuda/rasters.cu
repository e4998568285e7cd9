// Filters and searches on a raster of heights.

__device__ inline bool on_raster(i64 row, i64 column, i64 rows, i64 columns) {
    return row >= 0 && row < rows && column >= 0 && column < columns;
}

// A thread is a cell of `least`. The window lies along one axis of `raster`, which is `length` cells long
// with `inner` values to each; `least` has `rim` more at either end. Bare NVRTC has no name for infinity.
extern "C" __global__ void slide_window(i64 count, const float* raster, i64 length, i64 inner, i64 side,
                                        i64 rim, float infinity, float* least) {
    const i64 item = thread_item();
    if (item >= count) return;
    const i64 line = item / inner / (length + 2 * rim), middle = item / inner % (length + 2 * rim) - rim;
    const i64 first = middle - side / 2, last = middle + side / 2;
    float value = infinity;
    for (i64 place = first > 0 ? first : 0; place <= last && place < length; place++) {
        value = fminf(value, raster[(line * length + place) * inner + item % inner]);
    }
    least[item] = value;
}

// A thread is a cell.
extern "C" __global__ void mean_of_nine(i64 count, const float* raster, i64 columns, float* means) {
    const i64 cell = thread_item();
    if (cell >= count) return;
    float total = 0, known = 0;
    for (i64 row = cell / columns - 1; row <= cell / columns + 1; row++) {
        for (i64 column = cell % columns - 1; column <= cell % columns + 1; column++) {
            if (!on_raster(row, column, count / columns, columns)) continue;
            const float value = raster[row * columns + column];
            if (value == value) total += value, known += 1;
        }
    }
    means[cell] = total / known;
}

// A thread is a cell. Both counts take in the cell itself.
extern "C" __global__ void mark_strays(i64 count, const float* lowest, i64 columns, i64 reach, i64 company,
                                       float depth, bool* stray) {
    const i64 cell = thread_item();
    if (cell >= count) return;
    i64 known = 0, near = 0;
    for (i64 row = cell / columns - reach; row <= cell / columns + reach; row++) {
        for (i64 column = cell % columns - reach; column <= cell % columns + reach; column++) {
            if (!on_raster(row, column, count / columns, columns)) continue;
            const float value = lowest[row * columns + column];
            known += isfinite(value), near += value <= lowest[cell] + depth;
        }
    }
    stray[cell] = near <= company && known > company;
}

// A thread is a search. `found` starts as -1.
extern "C" __global__ void first_known(i64 count, const bool* known, i64 rows, i64 columns, const i64* cells,
                                       const i64* steps, i64 step_count, i64 wanted, i64* found) {
    const i64 item = thread_item();
    if (item >= count) return;
    for (i64 step = 0, filled = 0; filled < wanted && step < step_count; step++) {
        const i64 row = cells[2 * item] + steps[2 * step], column = cells[2 * item + 1] + steps[2 * step + 1];
        if (on_raster(row, column, rows, columns) && known[row * columns + column]) {
            found[item * wanted + filled++] = row * columns + column;
        }
    }
}

// A thread is an outline at one shift.
extern "C" __global__ void wall_fits(i64 count, const double* tops, i64 rows, i64 columns, const double* probes,
                                     i64 probe_count, const double* shifts, i64 shift_count, double wall,
                                     double* fits) {
    const i64 item = thread_item();
    if (item >= count) return;
    const double dx = shifts[2 * (item % shift_count)], dy = shifts[2 * (item % shift_count) + 1];
    double total = 0;
    for (i64 probe = 0; probe < probe_count; probe++) {
        const double* pair = probes + 4 * (item / shift_count * probe_count + probe);
        const i64 x0 = floor(pair[0] + dx), y0 = floor(pair[1] + dy);
        const i64 x1 = floor(pair[2] + dx), y1 = floor(pair[3] + dy);
        if (!on_raster(y0, x0, rows, columns) || !on_raster(y1, x1, rows, columns)) continue;
        const double drop = (tops[y0 * columns + x0] - tops[y1 * columns + x1]) / wall;
        if (drop == drop) total += fmin(fmax(drop, -1.0), 1.0);
    }
    fits[item] = total / probe_count;
}
