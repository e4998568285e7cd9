// Connected components by union-find without locks. A parent only ever gets smaller, so whatever order the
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

// A thread is a link.
extern "C" __global__ void join_links(i64 count, const i64* links, i64 nodes, i64* parents) {
    const i64 link = thread_item();
    if (link >= count || links[link] < 0) return;
    i64 a = link % nodes, b = links[link];
    while (true) {
        a = find_root(parents, a);
        b = find_root(parents, b);
        if (a == b) return;
        const i64 high = a > b ? a : b, low = a > b ? b : a;
        // If another thread gave `high` a parent first, that parent must now be joined to `low`.
        a = atomicMin(parents + high, low);
        b = low;
        if (a == high) return;
    }
}

// A thread is a node.
extern "C" __global__ void label_roots(i64 count, i64* parents, i64* labels) {
    const i64 node = thread_item();
    if (node < count) labels[node] = find_root(parents, node);
}
