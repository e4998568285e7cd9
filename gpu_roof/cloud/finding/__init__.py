"""Finding buildings and ruins with a learnt classifier: raster, features, classes, segments, outlines."""
