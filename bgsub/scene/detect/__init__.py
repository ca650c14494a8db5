"""From a frame and its background to a mask. Nothing here remembers an earlier frame."""
