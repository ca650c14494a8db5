"""Generate synthetic scenes, train the network on them and export it. See docs/training.md."""
