"""A result against the truth: matching buildings to labels, and figures of merit."""
