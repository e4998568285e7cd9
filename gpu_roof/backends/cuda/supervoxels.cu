// One step of growing supervoxels, and of refining their boundaries. Ties go to the first neighbour.

constexpr int COORDINATES = 6, VOXEL_COLUMNS = 39;

// A thread is a voxel.
extern "C" __global__ void flood_supervoxels(
    i64 count, const i64* labels, const i64* neighbours, i64 rows, const float* voxels, const float* centres,
    i64* flooded) {
    const i64 voxel = thread_item();
    if (voxel >= count) return;
    i64 chosen = -1, last = -1;
    float best = 1e30f;
    for (i64 row = 0; row < rows; row++) {
        const i64 other = neighbours[row * count + voxel], label = other < 0 ? -1 : labels[other];
        if (label < 0 || label == chosen || label == last) continue;
        const float *own = voxels + VOXEL_COLUMNS * voxel, *centre = centres + VOXEL_COLUMNS * label;
        float squared = 0, unshared = 0;
        for (int column = 0; column < VOXEL_COLUMNS; column++) {
            const float gap = own[column] - centre[column];
            if (column < COORDINATES) squared += gap * gap; else unshared += fmaxf(gap, 0);
        }
        last = label;
        if (squared + unshared * unshared < best) chosen = label, best = squared + unshared * unshared;
    }
    flooded[voxel] = chosen;
}

// A thread is a point.
extern "C" __global__ void refine_supervoxels(
    i64 count, const i64* labels, const i64* neighbours, i64 rows, i64 voxels, const i64* voxel,
    const float* points, const float* centres, i64* refined) {
    const i64 point = thread_item();
    if (point >= count) return;
    i64 chosen = labels[voxel[point]];
    double best = 1e30;
    for (i64 row = 0; row < rows; row++) {
        const i64 other = neighbours[row * voxels + voxel[point]];
        if (other < 0) continue;
        const float *own = points + 6 * point, *centre = centres + 6 * labels[other];
        float squared = 0, rise = 0, cosine = 0;
        for (int axis = 0; axis < 3; axis++) {
            const float gap = own[axis] - centre[axis];
            squared += gap * gap, rise += gap * centre[3 + axis], cosine += centre[3 + axis] * own[3 + axis];
        }
        const double distance = sqrt(fmax(double(squared - rise * rise), 0.0)) + sqrt(fmax(2.0 - 2.0 * fabsf(cosine), 0.0));
        if (distance < best) chosen = labels[other], best = distance;
    }
    refined[point] = chosen;
}
