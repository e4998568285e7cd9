"""The numeric steps that work on pictures: saliency, the building index and clustering."""
