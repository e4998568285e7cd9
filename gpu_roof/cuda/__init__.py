"""The CuPy backend and its kernels. Only ``gpu_roof.backend.choose_backend`` should need this folder."""
