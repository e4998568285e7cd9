"""The kernels that work on knots. ``gpu_roof.backends.kernels`` says what each must do."""
