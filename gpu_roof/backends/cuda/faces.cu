// The plane about each knot, and joining knots into faces.

EACH void fit_local_plane(i64 knot, Knots knots, const i64* squared_radii, i64 fewest, LocalPlane* planes) {
    const i64 squared_radius = squared_radii[knots.roof[knot]];
    if (!squared_radius) return;
    const double x = knots.xy[2 * knot], y = knots.xy[2 * knot + 1], z = knots.z[knot];
    Moments sums;
    for_disc(knots, knot, squared_radius, [&](i64 other) {
        sums.add(knots.xy[2 * other] - x, knots.xy[2 * other + 1] - y, knots.z[other] - z);
    });
    const Moments shape = sums.central();
    double values[3], normal[3];
    shape.eigenvalues(values), shape.upward_normal(values, normal);
    const double offset = normal[0] * (x + shape.x) + normal[1] * (y + shape.y) + normal[2] * (z + shape.z);
    const double residual = shape.n > 3 ? sqrt(values[0] * shape.n / (shape.n - 3)) : 0;
    planes[knot] = {normal[0], normal[1], normal[2], offset, shape.n >= fewest ? residual : endless(), residual, shape.n, z + shape.z};
}

EACH void pick_plane(i64 knot, Knots knots, const LocalPlane* planes, const i64* squared_radii, Face* faces) {
    const double x = knots.xy[2 * knot], y = knots.xy[2 * knot + 1], z = knots.z[knot];
    double least = endless();
    i64 best = knot;
    for_disc(knots, knot, squared_radii[knots.roof[knot]], [&](i64 other) {
        const LocalPlane& plane = planes[other];
        const double distance = plane.nx * x + plane.ny * y + plane.nz * z - plane.offset;
        const double misfit = plane.scatter * plane.scatter + 0.25 * distance * distance;
        if (misfit < least) least = misfit, best = other;
    });
    Face& face = faces[knot];
    face.misfit = sqrt(least), face.nx = planes[best].nx, face.ny = planes[best].ny, face.nz = planes[best].nz;
}

EACH void link_faces(
    i64 knot, Knots knots, const Face* faces, const i64* squared_radii, const double* tolerances, double least_cosine,
    i64* parents) {
    const Face& face = faces[knot];
    const double tolerance = tolerances[knots.roof[knot]];
    if (!(face.misfit < tolerance)) return;
    for_disc(knots, knot, squared_radii[knots.roof[knot]], [&](i64 other) {
        const Face& near = faces[other];
        if (other >= knot || !(near.misfit < tolerance)) return;
        const double dx = knots.xy[2 * other] - knots.xy[2 * knot], dy = knots.xy[2 * other + 1] - knots.xy[2 * knot + 1];
        const double gap = face.nx * dx + face.ny * dy + face.nz * (knots.z[other] - knots.z[knot]);
        const double cosine = face.nx * near.nx + face.ny * near.ny + face.nz * near.nz;
        if (fabs(cosine) > least_cosine && fabs(gap) < 2 * tolerance) join_nodes(parents, knot, other);
    });
}

EACH void link_sections(i64 knot, Knots knots, double step, i64* parents) {
    for_disc(knots, knot, SQUARE, [&](i64 other) {
        if (other < knot && fabs(knots.z[other] - knots.z[knot]) < step) join_nodes(parents, knot, other);
    });
}

// Products of knots in half-metre cells are whole multiples of 2^-20 m². The longest hall's sums still fit.
constexpr double MOMENT_SCALE = 1 << 22;

EACH void sum_groups(i64 knot, Knots knots, i64* parents, i64* sums, Face* faces) {
    const i64 root = faces[knot].root = find_root(parents, knot);
    const double x = knots.xy[2 * knot] - knots.xy[2 * root], y = knots.xy[2 * knot + 1] - knots.xy[2 * root + 1];
    const double z = knots.z[knot] - knots.z[root], terms[] = {1, x, y, z, x * x, y * y, z * z, x * y, x * z, y * z};
    for (int term = 0; term < 10; term++) add_whole(sums + 10 * root + term, terms[term], MOMENT_SCALE);
}

EACH void fit_group(i64 knot, const i64* sums, double ridge, Face* faces) {
    Face& face = faces[knot];
    const auto sum = [&](int term) { return sums[10 * face.root + term] / MOMENT_SCALE; };
    const Moments own = Moments{sum(0), sum(1), sum(2), sum(3), sum(4), sum(5), sum(6), sum(7), sum(8), sum(9)}.central();
    const double xx = own.xx + ridge, yy = own.yy + ridge, determinant = xx * yy - own.xy * own.xy;
    face.knots = own.n;
    face.slope_x = (own.xz * yy - own.yz * own.xy) / determinant;
    face.slope_y = (own.yz * xx - own.xz * own.xy) / determinant;
    face.residual = sqrt(fmax(own.zz - face.slope_x * own.xz - face.slope_y * own.yz, 0.0));
}
