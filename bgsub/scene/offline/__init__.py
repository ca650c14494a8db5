"""Learning a model from a whole file, or from a clip of the empty scene."""
