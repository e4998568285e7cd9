"""Fitted models as plain data, for any method or step that learns."""
