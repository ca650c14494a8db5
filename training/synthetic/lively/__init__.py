"""Scenes in which much moves that is no object: `python -m training draw --lively`."""
