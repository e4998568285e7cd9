"""Working through a survey of any size a block at a time. Nothing here knows of roofs."""
