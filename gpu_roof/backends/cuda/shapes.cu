// Comparing and grouping the descriptors of contours.

// An item is a term of a contour. `spectra` holds the real and imaginary parts of `samples` terms of each.
EACH void spectrum_ratios(i64 item, const double* spectra, i64 samples, double* ratios) {
    const double* parts = spectra + 2 * samples * (item / (samples - 2));
    const auto power = [&](i64 k) { return parts[2 * k] * parts[2 * k] + parts[2 * k + 1] * parts[2 * k + 1]; };
    const i64 k = 2 + item % (samples - 2);
    ratios[item] = sqrt(power(1) >= power(samples - 1) ? power(k) / power(1) : power(samples - k) / power(samples - 1));
}

__device__ inline double descriptor_distance(const double* descriptors, i64 terms, i64 i, i64 j) {
    const double *a = descriptors + terms * i, *b = descriptors + terms * j;
    double total = 0.0;
    for (i64 term = 0; term < terms; term++) total += (a[term] - b[term]) * (a[term] - b[term]);
    return sqrt(total);
}

// An item is a pair j < i of one cluster.
EACH void pair_distances(
    i64 pair, const double* descriptors, i64 terms, const i64* offsets, const i64* pair_offsets, i64 clusters,
    double* distances) {
    const i64 cluster = owner_of(pair, pair_offsets, clusters), rank = pair - pair_offsets[cluster];
    const i64 i = (i64)((1.0 + sqrt(1.0 + 8.0 * rank)) / 2.0), j = rank - i * (i - 1) / 2;
    distances[pair] = descriptor_distance(descriptors, terms, offsets[cluster] + i, offsets[cluster] + j);
}

// Each contour gets `words` of bits, one for each contour of its cluster, set for the later ones like it.
// An item is one byte of those, so that a thread measures eight distances at most.
EACH void mark_alike(
    i64 item, const double* descriptors, i64 terms, const i64* members, const i64* offsets, i64 clusters, double limit,
    i64 words, u8* alike) {
    const i64 contour = item / (8 * words), cluster = owner_of(contour, offsets, clusters);
    const i64 first = offsets[cluster] + 8 * (item % (8 * words));
    int bits = 0;
    for (i64 other = greater(first, contour + 1); other < lesser(first + 8, offsets[cluster + 1]); other++) {
        bits |= (descriptor_distance(descriptors, terms, members[contour], members[other]) < limit) << (other - first);
    }
    alike[item] = (u8)bits;
}

// A group is the first contour that has none yet, then the first such that is like it, and so on. With 64
// contours to a word, a cluster of 230 takes a thousand steps. `work` has two rows of words for each cluster.
EACH void group_contours(i64 cluster, const i64* offsets, const i64* alike, i64 words, i64* work, i64* leaders) {
    const i64 start = offsets[cluster], size = offsets[cluster + 1] - start, used = (size + 63) / 64;
    i64 *ungrouped = work + 2 * words * cluster, *fitting = ungrouped + words;
    for (i64 word = 0; word < used; word++) ungrouped[word] = -1;
    for (i64 leader = 0; leader < size; leader++) {
        if (!(ungrouped[leader / 64] >> leader % 64 & 1)) continue;
        for (i64 word = 0; word < used; word++) fitting[word] = ungrouped[word];
        for (i64 member = leader, next; member >= 0; member = next) {
            leaders[start + member] = start + leader, ungrouped[member / 64] ^= (i64)(1ULL << member % 64), next = -1;
            for (i64 word = used - 1; word >= member / 64; word--) {
                if (fitting[word] &= alike[(start + member) * words + word]) next = 64 * word + __ffsll(fitting[word]) - 1;
            }
        }
    }
}
