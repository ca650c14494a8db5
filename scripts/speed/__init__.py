"""bgsub's speed and memory beside its peers'. See docs/speed.md."""
