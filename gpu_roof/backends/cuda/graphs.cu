// Connected components, by the union-find of common.cuh.

// A thread is a link.
extern "C" __global__ void join_links(i64 count, const i64* links, i64 nodes, i64* parents) {
    const i64 link = thread_item();
    if (link >= count || links[link] < 0) return;
    join_nodes(parents, link % nodes, links[link]);
}

// A thread is a node.
extern "C" __global__ void label_roots(i64 count, i64* parents, i64* labels) {
    const i64 node = thread_item();
    if (node < count) labels[node] = find_root(parents, node);
}
