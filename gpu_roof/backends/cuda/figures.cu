// Figures for each roof, from its knots or its outline.

EACH void mean_by_roof(i64 roof, Knots knots, const double* values, const double* weights, double* means) {
    double total = 0, weight = 0;
    for_rows(knots, roof * knots.rows, knots.rows, [&](i64 knot) { total += values[knot] * weights[knot], weight += weights[knot]; });
    means[roof] = weight ? total / weight : 0;
}

EACH void summarise_heights(i64 roof, Knots knots, double* heights) {
    double count = 0, total = 0, bottom = endless(), top = -endless();
    for_rows(knots, roof * knots.rows, knots.rows, [&](i64 knot) {
        count += 1, total += knots.z[knot], bottom = fmin(bottom, knots.z[knot]), top = fmax(top, knots.z[knot]);
    });
    heights[roof] = total / fmax(count, 1.0), heights[knots.roofs + roof] = bottom, heights[2 * knots.roofs + roof] = top;
}

constexpr double QUANTILE_STEPS = 1 << 20;
constexpr int MOST_QUANTILE_STEPS = 1 << 30;

// An item is one pick of one roof. `work` has a row for each pick, as long as all the knots.
EACH void roof_quantile(i64 item, Knots knots, const double* table, i64 width, const double* picks, int* work, double* found) {
    const i64 pick = item / knots.roofs, roof = item % knots.roofs, cells = knots.rows * knots.columns;
    int* steps = work + pick * knots.first[knots.roofs * cells] + knots.first[roof * cells];
    i64 count = 0, low = MOST_QUANTILE_STEPS, high = -MOST_QUANTILE_STEPS;
    for_rows(knots, roof * knots.rows, knots.rows, [&](i64 knot) {
        const double value = table[knot * width + (i64)picks[2 * pick]];
        if (value == endless()) return;
        const int step = steps[count++] = (int)rint(held(value * QUANTILE_STEPS, -MOST_QUANTILE_STEPS, MOST_QUANTILE_STEPS));
        low = lesser(low, step), high = greater(high, step);
    });
    for (const i64 rank = (i64)(picks[2 * pick + 1] * count); low < high;) {
        const int middle = (int)((low + high) >> 1);
        int under = 0;
        for (i64 place = 0; place < count; place++) under += steps[place] <= middle;
        if (under > rank) high = middle; else low = middle + 1;
    }
    found[item] = count ? low / QUANTILE_STEPS : endless();
}

EACH void wall_directions(
    i64 roof, const double* edges, const i64* offsets, double main_share, i64 roofs, double* skews, double* axes) {
    double lengths[DIRECTIONS] = {}, perimeter = 0, weight = 0, cosine = 0, sine = 0;
    for (i64 edge = offsets[roof]; edge < offsets[roof + 1]; edge++) {
        const double dx = edges[4 * edge + 2] - edges[4 * edge], dy = edges[4 * edge + 3] - edges[4 * edge + 1];
        const double length = length_of(dx, dy), fourfold = 4 * atan2(dy, dx);
        lengths[bin_of_direction(dx, dy, DIRECTIONS, HALF_TURN / 2)] += length;
        perimeter += length, weight += length * length;
        cosine += length * length * cos(fourfold), sine += length * length * sin(fourfold);
    }
    axes[roof] = atan2(sine, cosine) / 4, axes[roofs + roof] = length_of(cosine, sine) / weight;
    for (int direction = 0; direction < DIRECTIONS; direction++) {
        i64 apart = DIRECTIONS;
        for (int wall = 0; wall < DIRECTIONS; wall++) {
            const int gap = (direction - wall + DIRECTIONS) % DIRECTIONS;
            if (wall == 0 || lengths[wall] > main_share * perimeter) apart = lesser(apart, lesser(gap, DIRECTIONS - gap));
        }
        skews[DIRECTIONS * roof + direction] = apart * (HALF_TURN / 2 / DIRECTIONS);
    }
}
