"""The tuned constants for a camera that moves. Lengths are in cells of the working grid.

A picture that joins a plate is a *sample*. They are taken `SAMPLE_SECONDS` apart, or at every frame
of slower video, so spans that are counted in samples also suit a time-lapse.
"""

# Following the view

CORNERS = 160  # one to a tile: enough for eight parameters when most are hidden
FAINTEST_CORNER = 2e-5  # OpenCV's eigenvalue; about a step of 2 levels, under which is only noise
PATCH = 15  # cells a side that are tracked around a corner
INLIER_DISTANCE = 1.0  # cells from the view's motion at which a corner is on something else
PERSPECTIVE = 1.5  # cells by which a corner of the scene may miss a shift, turn and zoom
LEAST_AGREEING = 10  # corners; fewer agree by chance across a cut
LEAST_SPREAD = 0.1  # of the picture's area; corners that agree within less are one object's
# Correlation of texture, under which patches that were matched are not the same
LEAST_CORRELATION = 0.4
TAKEOVER_RATIO = 1.2  # times the trusted corners' consensus score, at which others take over
RENEW = 0.75  # of a keyframe's agreeing corners; with fewer left, the next keyframe is taken
BORDER = 2  # cells; many cameras leave a dark line at the edge, which moves with the frame
BAR_LEVEL = 20  # grey levels, under which whole rows or columns at the edge are a letterbox's bars

# Telling a camera that travels from one that is fixed

CHECK_TILES = 12  # each way; one patch of each is compared, to see whether the view is the same
# Share of the best patches' contrast; a plainer patch looks the same wherever it is
LEAST_PATCH_CONTRAST = 0.1
# Share of the patches with contrast; if so many are unchanged, objects explain the rest
UNCHANGED_SHARE = 0.2
FEW_CORNERS = 4  # one in so many is tracked when the patch check fails
UNMOVED_SHARE = 0.3  # of those; if so many are where they were, the view is the same
CHECK_SECONDS = 0.2  # between comparisons while the view is the same
# Correlation that a patch keeps when the camera moves it; waves and snow keep less
RIGID_CORRELATION = 0.85
LEAST_RIGID = 0.15  # of `CORNERS`, which have to move as one
RIGID_SPREAD = 0.35  # of the picture's area, over which they have to lie
MOVING_RATIO = 4  # times as many as the corners that stay put, which may be a caption's
MOVES = 3  # in one direction; a knock makes one or two, and shake turns back
PAUSE_SECONDS = 2.0  # between two moves, beyond which they are drift and not one travel
TRAVEL_SECONDS = 0.6  # that moves keep their direction; longer than half a swing of a mast
FAR = 24.0  # cells: so long a travel is beyond the correction of shake, however brief
YOUNG_SECONDS = 2.0  # until then a fixed background has little to lose, so that...
NEAR = 4.0  # ...a travel of this many cells is enough
BENDING = 0.06  # of such a short travel, by which corners may miss it; what sways misses by more
TRIES = 10  # trackings without travel before the detector backs off; each costs ten frames
MOST_BACKOFF_SECONDS = 16.0  # pauses double up to this, which bounds the cost of shake or water
SETTLE_SECONDS = 10.0  # within `NEAR` of one place, after which live video is fixed again
MOST_CHECKS = 32  # at most, over a file, for changes of view; each may cost as much as four frames
MOVING_SHARE = 0.15  # of a file's time; a camera that travels for less has set positions

# Object motion

FLOW_CELLS = 24_000  # in the optical flow; it only steers the tolerance, so may be coarse
LEAST_SPEED = 0.5  # cells a frame, which is about the flow's own error
OVER_PARALLAX = 3.0  # times the median speed that alignment leaves, which is parallax and noise
FLOW_GAIN = 1.3  # times by which flow must lessen the error; on plain ground it is a guess

# The plate

SAMPLE_SECONDS = 0.08
SAMPLES_A_PLATE = 3  # between one plate and the next; plates are most of the cost
NEW_GROUND = 0.08  # of the picture; live, a view that has slid so far gets its plate sooner
REACH = 50  # samples each way, 4 s: a walker has gone by then, and drift is still under a cell
OVERLAP = 0.8  # of the picture; a sample whose centre is further off shows too little of it
MEDIAN_SAMPLES = 12  # samples in a median
# Votes of a still cell, where one that moves has 1; with `MEDIAN_SAMPLES`, they fit a byte
STILL_VOTES = 15
AGREE = 8  # grey levels from the median within which samples are averaged
DISPUTE = 20  # grey levels, summed over the planes, at which two plates show different things
EDGE_SLACK = 0.3  # of a nearby edge's height, by which that level rises
KEEP_OLD = -0.1  # ghost score of a new median against the last plate, above which that is kept
TAKE_FRAME = 0.5  # the same against the frame, which is far likelier to show an object
EPOCH = 192  # samples, 15 s: a file's plate remembers one or two of these, which bounds a seek
TRACK_FRAMES = 128  # a file's tracker starts again this often, so that reading can start there

# Detection against a plate

GRAIN = 2.0  # grey levels of noise in luma, and half that in colour: a plate has too few samples
BLUR = 0.1  # of the step at an edge, which counts as noise: a plate is resampled twice, and drifts
# Grey levels of noise at an edge where no sample agrees, as with parallax or leaves
DISAGREEMENT_NOISE = 20
FLOOD = 0.7  # of the picture; a mask so large means that the wrong thing was followed
