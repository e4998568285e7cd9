// Put before every .cu file. Bare NVRTC has no standard headers, so none is included.
//
// Each kernel gives one thread to each of `count` items, and takes `count` first. None uses a barrier,
// shared memory or a float atomic, so no result depends on how threads are scheduled.

typedef unsigned char u8;
typedef unsigned short u16;
typedef long long i64;
typedef unsigned long long u64;

// Marks a kernel that is given its item, and may take structs. entries.py writes the function that launches it.
#define EACH __device__ inline

__device__ inline i64 thread_item() { return (i64)blockIdx.x * blockDim.x + threadIdx.x; }

// The k below `size` for which offsets[k] <= item < offsets[k + 1].
__device__ inline i64 owner_of(i64 item, const i64* offsets, i64 size) {
    i64 low = 0, high = size;
    while (high - low > 1) {
        const i64 middle = (low + high) / 2;
        if (offsets[middle] <= item) low = middle; else high = middle;
    }
    return low;
}

// Sums over some points, taken about a nearby origin. cpu_fallback/neighbourhoods.py explains the formulas.
struct Moments {
    double n = 0, x = 0, y = 0, z = 0, xx = 0, yy = 0, zz = 0, xy = 0, xz = 0, yz = 0;

    __device__ void add(double dx, double dy, double dz) {
        n += 1, x += dx, y += dy, z += dz;
        xx += dx * dx, yy += dy * dy, zz += dz * dz, xy += dx * dy, xz += dx * dz, yz += dy * dz;
    }

    // The mean and the covariance, in place of the sums.
    __device__ Moments central() const {
        const double share = 1 / fmax(n, 1.0), a = x * share, b = y * share, c = z * share;
        return {n, a, b, c, xx * share - a * a, yy * share - b * b, zz * share - c * c,
                xy * share - a * b, xz * share - a * c, yz * share - b * c};
    }

    // Of central moments, ascending.
    __device__ void eigenvalues(double* values) const {
        const double mean = (xx + yy + zz) / 3, a = xx - mean, b = yy - mean, c = zz - mean;
        const double radius = sqrt((a * a + b * b + c * c + 2 * (xy * xy + xz * xz + yz * yz)) / 6);
        const double determinant = a * (b * c - yz * yz) - xy * (xy * c - yz * xz) + xz * (xy * yz - b * xz);
        const double s = sqrt(fmin(fmax(0.5 - determinant / fmax(4 * radius * radius * radius, 1e-300), 0.0), 1.0));
        double h = 1.1547 - s * (0.206 - 0.0513 * s);
        for (int step = 0; step < 3; step++) h -= (h * h * (s * h + 3) - 4) / (h * (3 * s * h + 6));
        const double cosine = (1 + s * h) / 2, least = mean - 2 * radius * cosine;
        const double most = mean + radius * (cosine + sqrt(fmax(3 - 3 * cosine * cosine, 0.0)));
        values[0] = fmax(least, 0.0), values[1] = fmax(3 * mean - most - least, 0.0), values[2] = most;
    }

    template <class Real> __device__ void upward_normal(const double* values, Real* normal) const {
        const double a = xx - values[0], b = yy - values[0], c = zz - values[0];
        double u = b * c - yz * yz, v = a * c - xz * xz, w = a * b - xy * xy;
        if (fmax(fmax(u, v), w) <= 1e-6 * values[2] * values[2] + 1e-24) {
            u = 0, v = 0, w = 1;
        } else if (w >= u && w >= v) {
            u = xy * yz - xz * b, v = xy * xz - yz * a;
        } else if (u >= v) {
            v = xz * yz - xy * c, w = xy * yz - xz * b;
        } else {
            u = xz * yz - xy * c, w = xy * xz - yz * a;
        }
        const double scale = (w >= 0 ? 1.0 : -1.0) / sqrt(u * u + v * v + w * w);
        normal[0] = u * scale, normal[1] = v * scale, normal[2] = w * scale;
    }
};

// Union-find without locks. A parent only ever gets smaller, so whatever order the
// threads run in, each tree ends with its least member as its root.
__device__ inline i64 find_root(i64* parents, i64 node) {
    while (true) {
        const i64 parent = __ldcv(parents + node);  // Read past the cache: other threads are writing.
        if (parent == node) return node;
        const i64 grandparent = __ldcv(parents + parent);
        if (grandparent != parent) atomicMin(parents + node, grandparent);
        node = grandparent;
    }
}

__device__ inline void join_nodes(i64* parents, i64 a, i64 b) {
    while ((a = find_root(parents, a)) != (b = find_root(parents, b))) {
        const i64 high = a > b ? a : b, low = a > b ? b : a;
        // If another thread gave `high` a parent first, that parent must now be joined to `low`.
        a = atomicMin(parents + high, low), b = low;
        if (a == high) return;
    }
}
