"""The contour-cluster shape descriptor of He et al. 2016."""
