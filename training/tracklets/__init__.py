"""Fits the classifier that judges tracklets: `python -m training.tracklets`."""
