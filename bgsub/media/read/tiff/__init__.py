"""TIFF stacks, including those of microscopes. Importing from here loads tifffile, which is slow.

`pages` reads what is stored. `series` asks tifffile how the pages belong together, and `axes` sorts
a series' planes by time, slice and channel. `recording` chooses among the series of one file or
many, and `composite` makes one frame from the planes of each time point (a `Moment`).
"""
