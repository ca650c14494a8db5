"""A folder that a camera's events are added to for months. docs/archive.md describes its files."""
