"""The user interface for cameras and streams."""
