// The sums, peaks and samples behind triage's cues.

struct CueRules {
    double level, least_gentle, most_gentle, full_say, most_tilt, most_lean, sheer_lean, most_misfit, most_warp, solid;
    double overhang, pit, deepest_valley, rim, rim_outside, inner, wall_lean, eaves, apron, lowest_litter;
    double highest_litter, steep, storey;
};

struct CueTotals {
    double within, lower_broken, canopy, deep, pit;
    double raised, faced, steep_share, broken, overhang, near_ground, valley;
    double own, sound, flat, gentle, mirrored, cracked, lower;
    double say, along, across, tilt_to_edges, tilt_to_all;
    double unmirrored, tilt_to_outline, on_face, warp, unwalled, skew, disorder, fallen, lower_skew, lower_misfit;
    double at_wall, sheer, outside, ring_trees, beside, ring_bare, ring_roofs;
    double open_beside, litter_beside, open_beyond, litter_beyond;
};

struct CuePeaks {
    double main_face, lower_cracked, deep_patch;
};

struct CueSample {
    double skew, residual, rim, inner, beside, beyond, uneven_beside;
};

__device__ inline double lesser_part(double x, double y, double cosine, double sine) {
    return fmin(fabs(x * cosine + y * sine), fabs(y * cosine - x * sine));
}

__device__ inline double beyond_noise(double metres, double noise, double most) {
    return fmin(sqrt(fmax(metres * metres - noise * noise, 0.0)), most);
}

__device__ inline double sampled(bool counts, double value) { return counts ? value : endless(); }

EACH void tally_cues(
    i64 row, Knots knots, const Part* parts, const LocalPlane* wide, const Face* faces, const Look* looks,
    const double* walls, const ViewSite* sites, CueRules rules, CueSample* samples, CuePeaks* peaks, CueTotals* totals) {
    const i64 roof = row / knots.rows;
    const ViewSite& site = sites[roof];
    const double edge_cos = cos(site.edge_axis), edge_sin = sin(site.edge_axis);
    const double slope_cos = cos(site.slope_axis), slope_sin = sin(site.slope_axis);
    CueTotals total = {};
    CuePeaks peak = {};
    for_rows(knots, row, 1, [&](i64 knot) {
        const Part& part = parts[knot];
        const Face& face = faces[knot];
        const Look& look = looks[knot];
        CueSample& sample = samples[knot];
        const double depth = part.depth, height = part.height;
        const bool built = part.planar && part.high;

        // The rim, and the ground round the walls.
        sample.rim = sampled(-rules.rim_outside < depth && depth < rules.rim && part.clear, height);
        sample.inner = sampled(depth > fmin(site.thickness, rules.inner) && part.clear, height);
        const bool at_wall = fabs(depth) < rules.rim && !part.leafy, outside = depth < -rules.eaves;
        const bool beside = outside && !part.leafy && depth > -rules.apron, beyond = outside && !part.leafy && !beside;
        const bool littered = height > rules.lowest_litter && height < rules.highest_litter && !part.planar && look.lean < rules.steep;
        total.at_wall += at_wall, total.sheer += at_wall && look.lean > rules.wall_lean;
        total.outside += outside, total.ring_trees += outside && !part.clear;
        total.beside += beside, total.ring_bare += beside && part.bare, total.ring_roofs += beside && built;
        total.open_beside += beside && height < rules.storey, total.litter_beside += beside && littered;
        total.open_beyond += beyond && height < rules.storey, total.litter_beyond += beyond && littered;
        sample.beside = sampled(beside, height), sample.beyond = sampled(beyond && part.clear, height);
        sample.uneven_beside = sampled(beside && part.clear, look.unevenness);
        sample.residual = sampled(part.raised > 0.5, wide[knot].residual);
        sample.skew = endless();
        if (part.within == 0) return;

        // Faces, and their tilts.
        const double within = part.within, raised = part.raised, own = part.own, area = face.knots * site.area;
        const double say = raised * part.planar * fmin(area, rules.full_say), unmirrored = say * !look.mirrored;
        total.within += within, total.raised += raised, total.own += own;
        total.faced += raised * built;
        total.sound += own * look.sound;
        total.flat += own * (built && look.slope < rules.level);
        total.gentle += own * (look.slope > rules.least_gentle && look.slope < rules.most_gentle);
        total.mirrored += own * look.mirrored;
        peak.main_face = fmax(peak.main_face, area * (built && within > 0.5));
        total.say += say, total.along += say * (face.slope_x * edge_cos + face.slope_y * edge_sin);
        total.across += say * (face.slope_y * edge_cos - face.slope_x * edge_sin);
        total.tilt_to_edges += say * look.edge_tilt, total.tilt_to_all += say * look.tilt;
        total.unmirrored += unmirrored, total.tilt_to_outline += unmirrored * fmin(look.outline_tilt, rules.most_tilt);

        // The planes of single knots.
        const double lean = length_of(face.nx, face.ny), to_walls = lean * sin(skew_to_walls(walls, roof, face.nx, face.ny));
        const double unwalled = own * (lean < rules.sheer_lean), fallen = own * (look.lower && look.open);
        const double skew = fmin(fmin(to_walls, lesser_part(face.nx, face.ny, edge_cos, edge_sin)), rules.most_lean);
        sample.skew = sampled(unwalled > 0.5, skew);
        total.unwalled += unwalled, total.skew += unwalled * skew;
        total.fallen += fallen, total.lower_skew += fallen * skew;
        total.disorder += unwalled * fmin(lesser_part(face.nx, face.ny, slope_cos, slope_sin), rules.most_lean);
        total.steep_share += raised * (lean >= rules.sheer_lean);

        // Texture.
        total.on_face += raised * part.planar;
        total.warp += raised * part.planar * beyond_noise(face.residual, site.noise, rules.most_warp);
        total.broken += raised * part.rough;
        total.cracked += own * (look.cracked > rules.solid);
        total.lower_misfit += fallen * beyond_noise(face.misfit, site.noise, rules.most_misfit);
        total.lower_broken += within * (part.rough && look.lower && part.clear);
        total.canopy += within * part.canopy;
        total.overhang += raised * (part.rough && height > site.top + rules.overhang);
        peak.lower_cracked = fmax(peak.lower_cracked, within * look.cracked * look.lower);

        // Profile.
        total.near_ground += raised * !part.high;
        total.lower += own * look.lower;
        total.deep += within * look.deep;
        total.pit += within * (look.pit > rules.pit && !look.sound && !part.bare);
        total.valley += raised * held(look.valley, 0, rules.deepest_valley);
        peak.deep_patch = fmax(peak.deep_patch, within * look.deep_patch);
    });
    totals[row] = total, peaks[row] = peak;
}
