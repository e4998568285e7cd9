"""Whole point clouds in metres: storage, window queries and the ground."""
