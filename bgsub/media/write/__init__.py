"""Writers of videos and pictures. An output normally gets its final name only once complete."""
