// The rasters that buildings are found in.

// A thread is a point. It gives the point's cell and its coarse cell, each -1 if it has none.
extern "C" __global__ void locate_points(
    i64 count, const double* xyz, const i64* tally, double size, i64 south, i64 west, i64 coarse, i64 rows,
    i64 columns, i64 coarse_rows, i64* cell, i64* square) {
    const i64 point = thread_item();
    if (point >= count) return;
    const i64 row = (i64)floor(xyz[3 * point + 1] / size) - south, column = (i64)floor(xyz[3 * point] / size) - west;
    const i64 rim = (coarse_rows * coarse - rows) / 2;
    const bool close = tally[point] >= 0 && row >= -rim && row < rows + rim && column >= -rim && column < columns + rim;
    const bool inside = close && row >= 0 && row < rows && column >= 0 && column < columns;
    square[point] = close ? (row + rim) / coarse * ((columns + 2 * rim) / coarse) + (column + rim) / coarse : -1;
    cell[point] = inside ? row * columns + column : -1;
}

// A thread is a cell. It takes the least (how is 0), the greatest (1) or the sum (2) along its row or its column.
extern "C" __global__ void along_line(
    i64 count, const float* raster, i64 stride, i64 length, i64 reach, i64 how, float* result) {
    const i64 cell = thread_item();
    if (cell >= count) return;
    const i64 own = cell / stride % length;
    float kept = 0;
    for (i64 place = own - reach; place <= own + reach; place++) {
        const i64 on_line = place < 0 ? 0 : place >= length ? length - 1 : place;
        const float value = raster[cell + (on_line - own) * stride];
        if (how == 2) kept += value;
        else if (place == own - reach || value != value || (how == 0 ? value < kept : value > kept)) kept = value;
    }
    result[cell] = kept;
}

// A thread is a cell. It adds in the order of the CPU, a column at a time, as heights are large beside their bumps.
extern "C" __global__ void fill_gaps(i64 count, const float* raster, i64 columns, float* result) {
    const i64 cell = thread_item();
    if (cell >= count) return;
    result[cell] = raster[cell];
    if (raster[cell] == raster[cell]) return;
    float total = 0, known = 0;
    for (i64 across = cell % columns ? -1 : 0; across <= (cell % columns < columns - 1); across++) {
        float of_column = 0;
        for (i64 other = cell + across - columns; other <= cell + across + columns; other += columns) {
            if (other >= 0 && other < count && raster[other] == raster[other]) of_column += raster[other], known += 1;
        }
        total += of_column;
    }
    if (known > 0) result[cell] = total / known;
}

// A thread is a cell.
extern "C" __global__ void squeeze(i64 count, const float* values, float scale, float* result) {
    const i64 cell = thread_item();
    if (cell >= count) return;
    const float squeezed = values[cell] / (fabsf(values[cell]) + scale);
    result[cell] = squeezed == squeezed ? squeezed : 0;
}

// A thread is a run.
extern "C" __global__ void sum_spans(i64 count, const float* raster, const i64* start, const i64* stop, double* sums) {
    const i64 run = thread_item();
    if (run >= count) return;
    double total = 0;
    for (i64 cell = start[run]; cell < stop[run]; cell++) total += raster[cell];
    sums[run] = total;
}

// A thread is one of the cells. The first of equals wins, in the order south, west, east, north.
extern "C" __global__ void easiest_labels(
    i64 count, const int* labels, const float* cost, i64 columns, const i64* cells, int* found) {
    const i64 place = thread_item();
    if (place >= count) return;
    int label = 0;
    float least = 0;
    for (int side = 0; side < 4; side++) {
        const i64 other = cells[place] + (side % 3 ? 1 : columns) * (side < 2 ? -1 : 1);
        if (labels[other] > 0 && (label == 0 || cost[other] < least)) label = labels[other], least = cost[other];
    }
    found[place] = label;
}
