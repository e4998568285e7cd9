// Refining a lattice of heights into a DSM inside each footprint.

struct SurfaceGrid {
    double cell_size, lattice;
    i64 margin;
};

// The first of the four nodes about a cell's centre. Fills Lagrange's weight for each.
__device__ inline i64 cubic_taps(i64 cell, i64 nodes, const SurfaceGrid& grid, float* weights) {
    const double place = (cell - 0.5) * grid.cell_size / grid.lattice + grid.margin;
    const i64 node = lesser(greater((i64)place, 1), nodes - 3);
    const float t = (float)(place - node), outer = t * (t - 1) / 6, inner = (t + 1) * (t - 2) / 2;
    weights[0] = -outer * (t - 2), weights[1] = inner * (t - 1), weights[2] = -inner * t, weights[3] = outer * (t + 1);
    return node - 1;
}

EACH void refine_surfaces(
    i64 cell, const float* lattice, i64 lattice_rows, i64 lattice_columns, const double* limits, Outlines outlines,
    SurfaceGrid grid, i64 roofs, i64 rows, i64 columns, float* surfaces) {
    const i64 roof = cell / (rows * columns), row = cell / columns % rows, column = cell % columns;
    const double y = __dmul_rn(row - 0.5, grid.cell_size);
    bool inside = false;
    for (i64 edge = outlines.edge_offsets[roof]; edge < outlines.edge_offsets[roof + 1]; edge++) {
        const double* ends = outlines.edges + 4 * edge;
        if ((ends[1] > y) == (ends[3] > y)) continue;
        const double x = ends[0] + __dmul_rn((y - ends[1]) / (ends[3] - ends[1]), ends[2] - ends[0]);
        inside ^= held(ceil(x / grid.cell_size + 0.5), 1, columns - 1) <= column;
    }
    if (!inside || row == 0 || row == rows - 1) return;
    float across[4], up[4], height = 0;
    const float* nodes = lattice + (roof * lattice_rows + cubic_taps(row, lattice_rows, grid, up)) * lattice_columns;
    nodes += cubic_taps(column, lattice_columns, grid, across);
    for (int tap = 0; tap < 4; tap++, nodes += lattice_columns) {
        height += up[tap] * (across[0] * nodes[0] + across[1] * nodes[1] + across[2] * nodes[2] + across[3] * nodes[3]);
    }
    const float bottom = (float)limits[roof], top = (float)limits[roofs + roof];
    surfaces[cell] = height < bottom ? bottom : height > top ? top : height;  // A NaN stays one.
}
