"""Regions over time: candidates are linked into tracklets, and judged by their history."""
