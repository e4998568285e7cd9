"""The CuPy backend and its kernels. Only ``devices`` may be imported where CuPy is missing."""
