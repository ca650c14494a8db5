"""Updating a background model from frame to frame."""
