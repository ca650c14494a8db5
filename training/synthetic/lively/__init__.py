"""Scenes with strongly dynamic backgrounds: `python -m training draw --lively`."""
