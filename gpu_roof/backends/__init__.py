"""Where arrays live: the Backend protocol, the choice of one, ragged arrays, and CUDA."""
