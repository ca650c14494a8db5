"""Statistics of tracks: distance, time at rest, time in zones and line crossings."""
