// Put before every .cu file. Bare NVRTC has no standard headers, so none is included.
//
// Each kernel gives one thread to each of `count` items, and takes `count` first. None uses a barrier,
// shared memory or a float atomic, so no result depends on how threads are scheduled.

typedef long long i64;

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
