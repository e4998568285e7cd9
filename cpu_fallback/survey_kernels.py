"""The list of the kernels that prepare a block of a survey."""

from cpu_fallback import filing, graphs, rasters, samples


class SurveyKernels:
    label_components = staticmethod(graphs.label_components)
    cell_numbers = staticmethod(filing.cell_numbers)
    group_by = staticmethod(filing.group_by)
    cell_extremes = staticmethod(filing.cell_extremes)
    gather_points = staticmethod(filing.gather_points)
    window_minimum = staticmethod(rasters.window_minimum)
    mean_of_nine = staticmethod(rasters.mean_of_nine)
    stray_cells = staticmethod(rasters.stray_cells)
    first_known = staticmethod(rasters.first_known)
    wall_fits = staticmethod(rasters.wall_fits)
    pack_samples = staticmethod(samples.pack_samples)
    square_relief = staticmethod(samples.square_relief)
    cell_planes = staticmethod(samples.cell_planes)
