"""The events as a cut list, which an editor opens against the source."""
