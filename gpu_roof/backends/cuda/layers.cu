// A layer of a neural network.

// A thread is one output of one item. The threads of an item read the same value, and a row of the matrix.
extern "C" __global__ void apply_layer(
    i64 count, const float* source, const i64* starts, i64 runs, const i64* offsets, i64 reads,
    const float* matrix, i64 width, i64 rectify, float* result) {
    const i64 output = thread_item();
    if (output >= count) return;
    const i64 item = output / width;
    const float* weight = matrix + output % width;
    float total = weight[runs * reads * width];
    for (i64 run = 0; run < runs; run++) {
        const float* values = source + starts[item * runs + run];
        for (i64 read = 0; read < reads; read++, weight += width) total += values[offsets[read]] * *weight;
    }
    result[output] = rectify && total < 0 ? 0 : total;
}
