// How each building lies, and then how each of its knots looks.

struct LayoutRules {
    double wall_lean, step_tolerances, edge_reach, lowest_edge, least_lean, telling_lean, sheer_lean, large_face;
};

struct AxisTotals {
    double edge_cos, edge_sin, slope_cos, slope_sin;
};

struct LevelSample {
    double building, roof;
};

__device__ inline void add_fourfold(double x, double y, double weight, double& cosines, double& sines) {
    const double cosine = x * x - y * y, sine = 2 * x * y, share = weight / (cosine * cosine + sine * sine);
    cosines += (cosine * cosine - sine * sine) * share, sines += 2 * cosine * sine * share;
}

EACH void tally_layout(
    i64 row, Knots knots, const Part* parts, const LocalPlane* wide, const Face* faces, const PartSite* sites,
    LayoutRules rules, LevelSample* levels, AxisTotals* axes) {
    const PartSite& site = sites[row / knots.rows];
    AxisTotals sums = {};
    for_rows(knots, row, 1, [&](i64 knot) {
        const Part& part = parts[knot];
        const LocalPlane& plane = wide[knot];
        const Face& face = faces[knot];
        const double wide_lean = length_of(plane.nx, plane.ny), lean = length_of(face.nx, face.ny);
        const bool stepped = !part.planar || plane.residual > rules.step_tolerances * site.tolerance;
        const bool built = part.depth > -rules.edge_reach && plane.height > rules.lowest_edge && part.clear;
        if (wide_lean > rules.wall_lean && stepped && built) {
            add_fourfold(plane.nx, plane.ny, wide_lean * wide_lean, sums.edge_cos, sums.edge_sin);
        }
        if (lean > rules.least_lean && lean < rules.sheer_lean) {
            const double weight = part.own * fmin(lean - rules.least_lean, rules.telling_lean);
            add_fourfold(face.nx, face.ny, weight, sums.slope_cos, sums.slope_sin);
        }
        const bool roofed = part.planar && part.high && part.within > 0.5 && face.knots * site.area > rules.large_face;
        levels[knot] = {part.own > 0.5 ? part.height : endless(), roofed ? part.height : endless()};
    });
    axes[row] = sums;
}

struct ViewRules {
    double least_pitch, mirror_area, mirror_slack, mirror_share, table_step, drawing_error, drainage, face_noise;
    double sound_tilt, most_tilt, steep, fall, deep_fall, roughest_fall, least_crack, most_crack, crack_margin;
    double solid, pit_margin;
    i64 pit_reach;
};

constexpr double PITCH_SCALE = 1 << 30;

// For each of a roof's `ways`: how much of it slopes so, and the sum of those slopes. Also lays out its heights.
EACH void sum_pitches(
    i64 knot, Knots knots, const Part* parts, const Face* faces, ViewRules rules, int ways, i64* pitches, float* heights) {
    const Part& part = parts[knot];
    const Face& face = faces[knot];
    const double slope = length_of(face.slope_x, face.slope_y);
    if (part.planar && slope > rules.least_pitch && part.raised > 0) {
        i64* pitch = pitches + 2 * (ways * knots.roof[knot] + bin_of_direction(face.slope_x, face.slope_y, ways, 2 * HALF_TURN));
        add_whole(pitch, part.raised, PITCH_SCALE), add_whole(pitch + 1, part.raised * slope, PITCH_SCALE);
    }
    if (part.depth > -rules.pit_margin && part.clear) heights[knots.cell[knot]] = (float)part.height;
}

__device__ inline double skew_between(double a, double b) {
    const double turns = (a - b) / (HALF_TURN / 2);
    return fabs(turns - rint(turns)) * (HALF_TURN / 2);
}

EACH void view_faces(
    i64 knot, Knots knots, const Part* parts, const Face* faces, const double* walls, const ViewSite* sites,
    ViewRules rules, int ways, const i64* pitches, Look* looks) {
    if (!parts[knot].planar) return;
    const i64 roof = knots.roof[knot];
    const ViewSite& site = sites[roof];
    const Face& face = faces[knot];
    Look& look = looks[knot];
    const double slope = look.slope = length_of(face.slope_x, face.slope_y), bearing = atan2(face.slope_y, face.slope_x);
    const int opposite = bin_of_direction(face.slope_x, face.slope_y, ways, 2 * HALF_TURN) + ways / 2;
    double twins = 0, twin_slopes = 0;
    for (int way = opposite - 1; way <= opposite + 1; way++) {
        const i64* pitch = pitches + 2 * (ways * roof + way % ways);
        twins += pitch[0] / PITCH_SCALE, twin_slopes += pitch[1] / PITCH_SCALE;
    }
    look.mirrored = slope > rules.least_pitch && twins * site.area > rules.mirror_area &&
                    fabs(twin_slopes / twins - slope) < rules.mirror_slack + rules.mirror_share * slope;
    const double to_walls = skew_to_walls(walls, roof, face.slope_x, face.slope_y) + rules.table_step;
    const double to_outline = fmin(to_walls, skew_between(bearing, site.outline_axis));
    const double to_edges = skew_between(bearing, site.edge_axis);
    const double by_chance = rules.face_noise * site.noise / fmax(face.knots * site.area, 1.0);
    const auto tilt_across = [&](double skew) {
        return held(slope * sin(fmax(skew - rules.drawing_error, 0.0)) - rules.drainage - by_chance, 0, rules.most_tilt);
    };
    look.outline_tilt = slope * sin(to_outline), look.edge_tilt = tilt_across(to_edges);
    look.tilt = look.mirrored ? 0 : tilt_across(fmin(to_outline, to_edges));
    look.sound = parts[knot].high && look.tilt < rules.sound_tilt;
}

EACH void view_surfaces(
    i64 knot, Knots knots, const Part* parts, const LocalPlane* wide, const ViewSite* sites, ViewRules rules,
    Look* looks, double* uneven) {
    const ViewSite& site = sites[knots.roof[knot]];
    const Part& part = parts[knot];
    const double residual = wide[knot].residual;
    Look& look = looks[knot];
    look.lean = length_of(wide[knot].nx, wide[knot].ny);
    look.unevenness = sqrt(fmax(residual * residual - site.noise * site.noise, 0.0));
    look.lower = part.height < site.top - rules.fall;
    look.open = !part.bare && part.clear && look.lean < rules.steep;
    const bool unbuilt = (!part.planar || look.tilt > rules.sound_tilt) && residual < rules.roughest_fall;
    look.deep = unbuilt && look.open && part.height < site.eaves - rules.deep_fall && part.depth > 0;
    const bool cracked = look.unevenness > rules.least_crack && residual < rules.most_crack;
    uneven[knot] = cracked && look.open && !look.sound && part.depth > rules.crack_margin;
}

EACH void spread_over_disc(i64 knot, Knots knots, const double* values, double* means) {
    means[knot] = mean_in_disc(knots, knot, DISC, [&](i64 other) { return values[other]; });
}

EACH void view_patches(
    i64 knot, Knots knots, const Part* parts, const double* near_uneven, const float* heights, ViewRules rules, Look* looks) {
    const Part& part = parts[knot];
    Look& look = looks[knot];
    if (part.depth <= 0) return;
    look.cracked = mean_in_disc(knots, knot, DISC, [&](i64 other) { return near_uneven[other]; });
    look.deep_patch = mean_in_disc(knots, knot, DISC, [&](i64 other) { return looks[other].deep; });
    const bool tipped = part.planar && !look.sound && !part.bare;
    look.suspect = (part.rough || tipped || look.deep || look.cracked > rules.solid || !part.high) && part.clear;
    const i64 cell = knots.cell[knot], row = cell / knots.columns % knots.rows, column = cell % knots.columns;
    const auto highest = [&](i64 stride, i64 room) {
        float top = heights[cell];
        for (i64 step = 1; step < rules.pit_reach && step <= room; step++) top = fmaxf(top, heights[cell + step * stride]);
        return top;
    };
    const double along = fminf(highest(-1, column), highest(1, knots.columns - 1 - column)) - part.height;
    const double across = fminf(highest(-knots.columns, row), highest(knots.columns, knots.rows - 1 - row)) - part.height;
    look.pit = fmin(along, across), look.valley = fmax(along, across);
}
