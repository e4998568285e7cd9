"""Damaged regions of dense coloured clouds, by a topic model (Liu et al. 2020, doi:10.3390/s20226499).

Samples are words and supervoxels are documents: ``square`` describes them, ``words`` and ``lda`` turn each
supervoxel into a mix of topics, and ``forest`` judges it. ``facades`` picks out the standing walls, which
are judged by their ``wall_features`` instead. ``model`` ties these together, and ``method`` sums the regions
up for each building.
"""
