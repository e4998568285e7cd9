"""One module or folder a method. Each owns its settings, its model, its columns and its layers."""
