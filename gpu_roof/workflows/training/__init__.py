"""Gathering labelled examples, and fitting each method's model to them."""
