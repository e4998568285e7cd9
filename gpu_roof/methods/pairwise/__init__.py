"""The pairwise likeness of contours, of He et al. 2015."""
