// The sums behind the measures of 0.2.0.

struct MeasureRules {
    double fewest_knots, least_lean, least_skew, chance_lean, drawing_error, drainage, face_noise, sound_tilt, most_tilt;
    double level, pitched, most_roughness, sinking, askew_share, broken_share, low;
};

struct MeasureSite {
    double noise, height, top;
};

struct MeasureTotals {
    double knots, low, known, askew, planar, tilt, rough, level, pitched, sound, sunken, variance;
};

// A tilt is negative off a face.
EACH void measure_skews(
    i64 knot, Knots knots, const Face* faces, const double* walls, const MeasureSite* sites, MeasureRules rules,
    double* tilts, bool* askew) {
    const Face& face = faces[knot];
    const i64 roof = knots.roof[knot];
    const double noise = sites[roof].noise, face_skew = skew_to_walls(walls, roof, face.slope_x, face.slope_y);
    const double across = length_of(face.slope_x, face.slope_y) * sin(fmax(face_skew - rules.drawing_error, 0.0));
    const double tilt = held(across - rules.drainage - rules.face_noise * noise / face.knots, 0, rules.most_tilt);
    tilts[knot] = face.knots >= rules.fewest_knots ? tilt : -1;
    const double lean = length_of(face.nx, face.ny), skew = skew_to_walls(walls, roof, face.nx, face.ny);
    askew[knot] = face.misfit < endless() && lean > rules.least_lean && skew > rules.least_skew &&
                  lean * sin(skew) > noise - rules.chance_lean;
}

EACH void tally_measures(
    i64 row, Knots knots, const Face* faces, const double* tilts, const bool* askew, const MeasureSite* sites,
    MeasureRules rules, MeasureTotals* totals) {
    const MeasureSite site = sites[row / knots.rows];
    MeasureTotals total = {};
    for_rows(knots, row, 1, [&](i64 knot) {
        const Face& face = faces[knot];
        const double z = knots.z[knot], slope = length_of(face.slope_x, face.slope_y);
        total.knots += 1, total.low += z < rules.low;
        if (face.misfit == endless()) return;
        const bool on_face = tilts[knot] >= 0, square = on_face && tilts[knot] < rules.sound_tilt;
        total.known += 1, total.askew += askew[knot], total.planar += on_face, total.tilt += fmax(tilts[knot], 0.0);
        total.rough += fmin(sqrt(fmax(face.misfit * face.misfit - site.noise * site.noise, 0.0)), rules.most_roughness);
        total.level += on_face && slope < rules.level;
        total.pitched += square && slope > rules.pitched;
        total.sound += square && z > rules.low;
        total.variance += (z - site.height) * (z - site.height);
        const auto broken = [&](i64 other) { return tilts[other] < 0 || tilts[other] > rules.sound_tilt; };
        total.sunken += z < site.top - rules.sinking &&
                        mean_in_disc(knots, knot, SQUARE, [&](i64 other) { return askew[other]; }) > rules.askew_share &&
                        mean_in_disc(knots, knot, SQUARE, broken) > rules.broken_share;
    });
    totals[row] = total;
}
