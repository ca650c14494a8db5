"""Turning a source and the settings into masked frames. Every job uses this package."""
