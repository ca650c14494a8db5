"""Shared building blocks of the window: controls, colours, dialogs and workers."""
