"""The list of the kernels that measure a batch of roofs."""

from cpu_fallback import neighbourhoods, polygons, shapes, splines, surfaces, tracing
from cpu_fallback.roofs import cleaning, cues, faces, figures, measures, parts, thinning, view


class RoofKernels:
    signed_distance = staticmethod(polygons.signed_distance)
    local_shapes = staticmethod(neighbourhoods.local_shapes)
    mean_around = staticmethod(neighbourhoods.mean_around)

    thin_points = staticmethod(thinning.thin_points)
    clean_knots = staticmethod(cleaning.clean_knots)
    count_cover = staticmethod(cleaning.count_cover)
    shift_layers = staticmethod(cleaning.shift_layers)
    mean_by_roof = staticmethod(figures.mean_by_roof)
    summarise_heights = staticmethod(figures.summarise_heights)
    roof_quantiles = staticmethod(figures.roof_quantiles)
    wall_directions = staticmethod(figures.wall_directions)
    fit_local_planes = staticmethod(faces.fit_local_planes)
    find_faces = staticmethod(faces.find_faces)
    find_sections = staticmethod(faces.find_sections)
    fit_groups = staticmethod(faces.fit_groups)

    tally_measures = staticmethod(measures.tally_measures)
    sort_parts = staticmethod(parts.sort_parts)
    tally_layout = staticmethod(view.tally_layout)
    view_knots = staticmethod(view.view_knots)
    tally_cues = staticmethod(cues.tally_cues)

    add_splines = staticmethod(splines.add_splines)
    refine_surfaces = staticmethod(surfaces.refine_surfaces)
    trace_contours = staticmethod(tracing.trace_contours)
    resample_contours = staticmethod(shapes.resample_contours)
    spectrum_ratios = staticmethod(shapes.spectrum_ratios)
    pair_distances = staticmethod(shapes.pair_distances)
    group_contours = staticmethod(shapes.group_contours)
