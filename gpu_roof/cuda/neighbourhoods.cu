// The shape of each point's neighbourhood. cpu_fallback/neighbourhoods.py explains the formulas.

// A thread is a point. Its neighbours are a column, so the threads of a warp read side by side.
extern "C" __global__ void local_shapes(
    i64 count, const double* points, const i64* neighbours, i64 rows, double* centres, double* spreads,
    double* normals) {
    const i64 point = thread_item();
    if (point >= count) return;
    const double* own = points + 3 * point;
    double n = 0, x = 0, y = 0, z = 0, xx = 0, yy = 0, zz = 0, xy = 0, xz = 0, yz = 0;
    for (i64 row = 0; row < rows; row++) {
        const i64 other = neighbours[row * count + point];
        if (other < 0) continue;
        const double dx = points[3 * other] - own[0], dy = points[3 * other + 1] - own[1];
        const double dz = points[3 * other + 2] - own[2];
        n += 1, x += dx, y += dy, z += dz;
        xx += dx * dx, yy += dy * dy, zz += dz * dz, xy += dx * dy, xz += dx * dz, yz += dy * dz;
    }
    const double share = 1 / fmax(n, 1.0);
    x *= share, y *= share, z *= share;
    xx = xx * share - x * x, yy = yy * share - y * y, zz = zz * share - z * z;
    xy = xy * share - x * y, xz = xz * share - x * z, yz = yz * share - y * z;

    const double mean = (xx + yy + zz) / 3;
    double a = xx - mean, b = yy - mean, c = zz - mean;
    const double radius = sqrt((a * a + b * b + c * c + 2 * (xy * xy + xz * xz + yz * yz)) / 6);
    const double determinant = a * (b * c - yz * yz) - xy * (xy * c - yz * xz) + xz * (xy * yz - b * xz);
    const double angle = acos(fmin(fmax(determinant / fmax(2 * radius * radius * radius, 1e-300), -1.0), 1.0)) / 3;
    const double most = mean + 2 * radius * cos(angle), lowest = mean + 2 * radius * cos(angle + 2.0943951023931953);
    const double least = fmax(lowest, 0.0), middle = fmax(3 * mean - most - lowest, 0.0);

    a = xx - least, b = yy - least, c = zz - least;
    double u = b * c - yz * yz, v = a * c - xz * xz, w = a * b - xy * xy;
    if (fmax(fmax(u, v), w) <= 1e-6 * most * most + 1e-24) {
        u = 0, v = 0, w = 1;
    } else if (w >= u && w >= v) {
        u = xy * yz - xz * b, v = xy * xz - yz * a;
    } else if (u >= v) {
        v = xz * yz - xy * c, w = xy * yz - xz * b;
    } else {
        u = xz * yz - xy * c, w = xy * xz - yz * a;
    }
    const double scale = (w >= 0 ? 1.0 : -1.0) / sqrt(u * u + v * v + w * w);
    centres[3 * point] = own[0] + x, centres[3 * point + 1] = own[1] + y, centres[3 * point + 2] = own[2] + z;
    spreads[3 * point] = least, spreads[3 * point + 1] = middle, spreads[3 * point + 2] = most;
    normals[3 * point] = u * scale, normals[3 * point + 1] = v * scale, normals[3 * point + 2] = w * scale;
}
