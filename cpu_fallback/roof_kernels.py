"""The list of the kernels that measure a batch of roofs."""

from cpu_fallback import faces, neighbourhoods, polygons, shapes, splines, tracing


class RoofKernels:
    signed_distance = staticmethod(polygons.signed_distance)
    local_shapes = staticmethod(neighbourhoods.local_shapes)
    mean_around = staticmethod(faces.mean_around)
    sum_runs = staticmethod(faces.sum_runs)
    best_planes = staticmethod(faces.best_planes)
    link_faces = staticmethod(faces.link_faces)
    solve_splines = staticmethod(splines.solve_splines)
    evaluate_splines = staticmethod(splines.evaluate_splines)
    trace_contours = staticmethod(tracing.trace_contours)
    resample_contours = staticmethod(shapes.resample_contours)
    pair_distances = staticmethod(shapes.pair_distances)
    group_contours = staticmethod(shapes.group_contours)
