"""Measurements on masks: boxes, events, stationary regions, tracks and scores. No file I/O."""
