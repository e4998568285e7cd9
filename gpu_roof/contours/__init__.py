"""From a DSM to contours, clusters, Fourier descriptors and chaos."""
