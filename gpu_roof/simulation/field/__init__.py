"""What the field does to a survey and to its map. It applies to real and simulated towns alike."""
