"""The viewer, with its zoom and its region editor."""
