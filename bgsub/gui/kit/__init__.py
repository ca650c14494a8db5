"""What every part of the window is built from: controls, colours, dialogs and workers."""
