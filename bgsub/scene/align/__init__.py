"""Estimating camera motion."""
