"""The tuned constants for a fixed camera, each with its unit and its reason.

A *cell* is a pixel of the working grid, which is about 400x300 whatever the frame's size. A *level*
is one step of 8-bit grey. A *tolerance* is how far a cell may differ from the background before the
network is run on it.
"""

# The grid
MOST_CELLS = 140_000  # memory traffic is the cost, and people still show at this size
GRAINY = 4.0  # levels of noise, at full contrast, beyond which smoothing gains more than it blurs
SWARM = 0.002  # specks per cell, above which they would raise the noise estimate everywhere

# The fit
FRAME_PAIRS = 256  # pairs of cells that give the coefficients: many times the highest rank
TILE_PAIRS = 1024  # pairs that give the gains: a few for each tile
PAIR_STEP = 3  # cells between the two of a pair: more than an edge's blur
LEAST_NOISE = 2.0  # levels; an encoder freezes still areas, which then seem to have none
CLEAR_EDGE = 20.0  # levels at which an edge counts in full towards a fit
LEAST_EXPLAINED = 0.15  # share of a frame's edges; objects explain that many by chance
TILE = 16  # cells a side: small beside a cloud's shadow, large beside an outline's blur
TILE_ROUNDS = 4  # each follows a gradient of light by one more TILE_REACH
TILE_REACH = 0.06  # share of its level by which a pair may be off, and still be taken for light
TILE_PRIOR = 0.03  # the change of gain that is expected in a round; it keeps noise out of the gains
SHAKE = 24  # cells each way, within which a shift is sought

# The tolerance, beyond which the network is run on a cell. Its parts add as variances.
DEVIATIONS = 2.7  # times the cell's own noise
LUMA_FLOOR = 7.0  # levels at full contrast: compression artefacts
CHROMA_FLOOR = 6.0  # levels at full contrast: colour bleeds, and light tints
EDGE_FLOOR = 0.2  # share of the nearby edges' height: ringing, and shifts of under a cell
EDGE_WINDOW = 7  # cells over which a hunting autofocus smears an edge
FULL_CONTRAST = 35.0  # levels across the strongest twentieth of the pairs, on a clear day
LEAST_CONTRAST = 0.2  # share of that; floors shrink with fog and darkness, but not to nothing
FAINTEST = 0.8  # an object's mean residual, in tolerances; noise alone stays under half of this

# Tracklets
SIZE_LOGITS = 6.0  # log area plus mean logit, above which the excess is added to a region's logit
RIGID = 4.0  # added to that sum if it has travelled its own size in a line, or has stood still
STILL_COST = 0.45  # mean link cost of a still object; at twice this it gets no RIGID bonus
RESCUE_LOGITS = 1.0  # logit that a region needs if its frame alone would drop it
VETO_SECONDS = 1.9  # of video that must be known before a single-frame detection may be dropped
EVENT_LOGITS = 2.0  # logit that a tracklet needs to start an event; 0 keeps it in the mask
LARGE = 1e-3  # share of the picture from which a region counts for an event without travelling

# The cell history
HISTORY_LEVELS = 14.0  # residual, in levels, at which a sample counts as half a deviation
HISTORY_SECONDS = 20.0  # its memory in live video: several gusts, or several passers-by

# Repairing the background
GHOST = 0.2  # least ghost score, from -1 (outline in the frame only) to 1 (background only)
GROUND_WINDOW = 51  # cells; wide enough to see the ground on both sides of a walker
CHANCE = 1.5  # a ghost score's error, times the root of the outline's length in cells

# Light
FLARE = 10.0  # levels added before any ratio, which is otherwise wild in the dark
TINT = 10.0  # levels of colour that a change of light may add
SMOOTH = 0.2  # the most that light changes across two cells, as a share

# Learning
LEARN_FRAMES = 100  # enough for a light that is seldom on, and for a variance
LEARN_RATE = 4.0  # frames a second, beyond which a short clip only repeats itself
AROUND_SECONDS = 30.0  # before and after a trim; few people stand still for longer
AROUND_FRAMES = 10  # on each side; an empty spell of a few seconds is then seldom missed
FIRST_FRAMES = 48  # of those, for the first picture; its cost grows with the square
VOTE_CELLS = 40_000  # cells of the coarser grid on which the forward and backward passes vote
VOTE_LOGITS = 20.0  # penalty for an appearance that both passes always took for an object
OCCUPIED = 0.25  # share of the frames in which an object stands on a cell, if it lingers there
RESTLESS = 9.0  # levels of noise in the calmest frames: water and leaves have that, a sensor not
STANDS_OUT = 3.0  # deviations of that noise, by which something that lingers there must differ
# Share by which the first picture's frames may differ in brightness, as exposure follows a
# lingering object.
SAME_LIGHT = 0.2
ALIKE = 4.0  # levels at which two appearances of a block count as half the same
QUIET_QUANTILE = 0.12  # share of the frames in which even a busy place shows its background
QUANTILE_BIAS = 1.8  # ratio of the true variance to that quantile of its estimates from a few cells
OBJECT_WINDOW = 111  # cells; noise that is narrower than half of this may be a slow object
ABSORBED = 0.12  # share of the foreground that is also in the background, at which to warn
OUTLIER = 1.5  # tolerances at which a residual is clipped when a file's basis is learned
CROWDED = 0.3  # share of the picture covered, beyond which missed objects would spoil learning
NOISE_CLIP = 3.5  # standard deviations at which a residual is clipped when noise is learned
STILL = 6.0  # levels, beside three deviations of noise, within which a cell has not changed
STILL_SECONDS = 1.0  # for which a region must be still, before it is taken for a change or a ghost
MOST_MODES = 8  # each costs time on every frame
MODE_SPREAD = 0.4  # share of the picture that a mode must move beyond its noise: light is wide
MOST_VIEWS = 6  # each costs a fit on every frame
SAME_VIEW = 0.6  # share of the edges that two frames have in common, where they agree best
MOST_CHANGES = 32  # objects left behind or removed, per view; the longest-lasting are kept

# Learning live
WINDOW_SECONDS = 1.6  # over which the basis forgets
UPDATE_SECONDS = 0.09, 0.17, 0.11, 0.17, 0.13  # uneven, or a flicker could keep in step
NOISE_RATE = 0.4  # of the basis's rate: a variance needs more samples than a mean
NOVEL = 3.0  # levels of unexplained light that earn a new mode
LIVE_MODES = 6  # the states of the light that are remembered
CLIP = 12.0  # levels at which a residual is clipped when the basis is updated
