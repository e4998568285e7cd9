"""From the points of a batch of buildings to one DSM each."""
