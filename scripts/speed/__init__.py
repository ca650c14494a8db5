"""bgsub's speed and memory beside its peers'. See docs/benchmarks.md."""
