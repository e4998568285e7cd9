"""A whole job: settle the inputs, run the batches, assemble the result."""
