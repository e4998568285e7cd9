// Boosted trees.

// A thread is an example. Every walk is equally long, so the threads of a warp stay in step.
extern "C" __global__ void sum_trees(
    i64 count, const float* examples, i64 width, const int* feature, const float* cut, const float* leaf,
    i64 trees, i64 splits, double* sums) {
    const i64 row = thread_item();
    if (row >= count) return;
    double total = 0;
    for (i64 tree = 0; tree < trees; tree++) {
        i64 node = 0;
        while (node < splits) {
            const i64 split = tree * splits + node;
            node = 2 * node + 1 + (examples[row * width + feature[split]] > cut[split]);
        }
        total += leaf[tree * (splits + 1) + node - splits];
    }
    sums[row] = total;
}
