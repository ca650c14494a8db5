"""From a whole file, or a clip of the empty scene, to a model."""
