// Sorting knots into faces, bare ground, foliage, broken surface and crowns.

struct PartRules {
    double least_face_knots, least_face_area, steepest_face, bare_height, leafy_share, rough_share;
    double crown_height, crown_gap, crown_area, crown_evenness, crown_outside, rim_start, low;
};

constexpr double CROWN_SCALE = 1 << 30;

EACH void sort_surfaces(
    i64 knot, Knots knots, const int* signs, const double* depths, const Face* faces, const PartSite* sites,
    PartRules rules, Part* parts, bool* foliage) {
    const PartSite& site = sites[knots.roof[knot]];
    const Face& face = faces[knot];
    Part& part = parts[knot];
    part.depth = depths[knot];
    part.height = knots.z[knot] + site.lift - site.slope_x * knots.xy[2 * knot] - site.slope_y * knots.xy[2 * knot + 1];
    const bool large = face.knots >= rules.least_face_knots && face.knots * site.area >= rules.least_face_area;
    part.planar = large && length_of(face.slope_x, face.slope_y) < rules.steepest_face;
    part.bare = part.height < rules.bare_height && face.misfit < 2 * site.tolerance;
    part.high = fmax(part.height, knots.z[knot]) > rules.low;
    foliage[knot] = signs[knots.cell[knot]] & (site.credible > 0 || part.depth <= 0 ? POROUS | GREEN : POROUS);
}

EACH void sort_patches(i64 knot, Knots knots, const bool* foliage, PartRules rules, Part* parts) {
    Part& part = parts[knot];
    if (part.planar) return;
    const auto unsorted = [&](i64 other) { return !parts[other].planar && !parts[other].bare; };
    part.leafy = mean_in_disc(knots, knot, DISC, [&](i64 other) { return foliage[other]; }) > rules.leafy_share;
    part.rough = !part.leafy && !part.bare && mean_in_disc(knots, knot, DISC, unsorted) > rules.rough_share;
    part.tall = (part.rough || part.leafy) && part.height > rules.crown_height;
}

EACH void link_crowns(i64 knot, Knots knots, const PartSite* sites, const Part* parts, i64* parents) {
    if (!parts[knot].tall) return;
    for_disc(knots, knot, (i64)sites[knots.roof[knot]].squared_radius, [&](i64 other) {
        if (other < knot && parts[other].tall) join_nodes(parents, knot, other);
    });
}

// For each crown: its knots beyond the walls, its knots inside them, and the summed height of the first.
EACH void sum_crowns(i64 knot, const Part* parts, PartRules rules, i64* parents, i64* crowns) {
    const Part& part = parts[knot];
    if (!part.tall) return;
    i64* crown = crowns + 3 * find_root(parents, knot);
    if (part.depth < -rules.crown_gap) add_whole(crown, 1), add_whole(crown + 2, part.height, CROWN_SCALE);
    if (part.depth > 0) add_whole(crown + 1, 1);
}

EACH void weigh_parts(
    i64 knot, Knots knots, const PartSite* sites, PartRules rules, i64* parents, const i64* crowns, Part* parts) {
    const PartSite& site = sites[knots.roof[knot]];
    const i64* crown = crowns + 3 * find_root(parents, knot);
    Part& part = parts[knot];
    part.canopy = part.tall && crown[0] * site.area > rules.crown_area && crown[0] > rules.crown_outside * crown[1] &&
                  crown[2] / CROWN_SCALE / crown[0] > rules.crown_evenness * part.height;
    part.clear = !part.leafy && !part.canopy;
    part.within = part.leafy ? 0 : held((part.depth - rules.rim_start) / site.rim, 0, 1);
    part.raised = part.bare ? 0 : part.within;
    part.own = part.canopy ? 0 : part.raised;
}
