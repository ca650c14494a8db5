"""From a model and a frame to the next model."""
