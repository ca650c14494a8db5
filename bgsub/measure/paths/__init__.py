"""What a laboratory wants of a track: distance, rest, time in zones and crossings of lines."""
