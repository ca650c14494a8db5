"""The regions of one frame that may be objects, and their measurements.

Measurements are rows of float32, whose columns are named below. Lengths are in cells of the working
grid. Training uses this same code, so a change here needs a new fit of the classifier.
"""

import math
from typing import NamedTuple

import numpy as np

from bgsub._jit import kernel
from bgsub.scene.detect.detector import Segmentation
from bgsub.scene.detect.mask import SQUARE, Mask
from bgsub.scene.detect.runs import RUN_END, RUN_REGION, RUN_ROW, RUN_START, Runs
from bgsub.scene.detect.scores import UNIT
from bgsub.scene.model.cell_history import (
    CHANGE_PLANE,
    DARKER_PLANE,
    LIGHTER_PLANE,
    MOTION_PLANE,
    NOISE_PLANE,
)
from bgsub.scene.network.layers import PER_LOGIT, ZERO_LOGIT

# A region's shape and appearance. The classifier sees these, and their means along the tracklet.
TRAITS = 27
(
    LOG_AREA,
    FILL,  # its area over that of the ellipse with its second moments
    ELONGATION,  # the logarithm of that ellipse's length over its width
    UPRIGHT,  # from -1 if it lies flat to 1 if it stands
    RAGGED,  # runs per row
    AT_BORDER,
    VERDICT,  # 1 if it is an object by this frame alone
    PASSED_OVER,  # 1 if it is a strong residual in which the network saw nothing
    LOGIT,  # the network's mean object logit
    PEAK,  # and its highest
    SHADOW,
    GHOST,
    SCORE,  # the mean residual, in tolerances
    CONTRAST,  # and in levels
    LIGHTER,  # from -1 if it is darker than the background all over, to 1
    RECOLOURED,  # the share of its change that is in colour
    TEXTURE,  # the logarithm of its gradients' energy over the background's
    SEE_THROUGH,  # the correlation of those gradients, which stays high under light and smoke
    NOISE,  # this and the next three are means of the per-cell history
    STRAYING,
    FLICKER,
    FLOW,
    SCORE_OUTSIDE,  # as a share of SCORE, just outside its outline
    FLICKER_OUTSIDE,
    OUTLINE,  # the frame's step across the outline, as a share of CONTRAST
    KNOWN_OUTLINE,  # and the background's
    FOREIGN,  # its mean colour's distance from that of its surroundings, likewise
) = range(TRAITS)
# Where it is, and its colour. These serve to link it. The box is as in slices.
COLUMNS = TRAITS + 9
TOP, BOTTOM, LEFT, RIGHT, X, Y, LUMA, RED, BLUE = range(TRAITS, COLUMNS)

MOST = 400  # candidates in a frame that are followed; linking costs the square of their number
# Under this log area, a region is kept only if its tracklet has a VERDICT within a second. Most
# empty frames have such specks, and the pre-scan could otherwise skip none of them.
LEAST_RESCUED = math.log(11.5)
_STRONG = 3 * UNIT  # the residual that makes a candidate without the network
_LEAST_CELLS = 3  # of a region that this frame alone would drop
_SAMPLED_SIDE = 24  # cells; a larger region is measured on some of its rows


class Candidates(NamedTuple):
    """One frame's regions, and the measurements of those that are followed over time."""

    regions: Runs
    verdicts: np.ndarray  # bool (regions,): whether each is an object by this frame alone
    followed: np.ndarray  # int64 (candidates,): the numbers of the regions that are measured
    rows: np.ndarray  # float32 (candidates, COLUMNS)

    @classmethod
    def of(cls, found: Segmentation) -> "Candidates":
        """Find the network's regions, sure or not, and strong residuals that nothing explains."""
        residual, cells, passed_over = found.residual, found.possible, None
        if found.logits is not None:
            passed_over = strong_cells(found) - (cells | found.shadows | found.ghosts).grown(SQUARE)
            cells = cells | passed_over
        if not cells:
            return cls(Runs(cells.shape, _NO_RUNS, _NO_BOXES), *_NOTHING)
        regions = Runs.of(cells)
        verdicts = regions.touching(found.objects)
        (followed,) = (verdicts | (regions.areas >= _LEAST_CELLS)).nonzero()
        if len(followed) > MOST:
            order = np.lexsort((regions.areas[followed], verdicts[followed]))
            followed = np.sort(followed[order[-MOST:]])
        rows = np.zeros((regions.regions, COLUMNS), np.float32)
        rows[:, VERDICT] = verdicts
        if passed_over:
            rows[:, PASSED_OVER] = regions.touching(passed_over)
        seen, known = residual.as_bytes()
        logits = np.zeros_like(seen) if found.logits is None else found.logits
        table, starts = np.empty_like(regions.table), np.zeros(regions.regions + 1, np.int64)
        _sort_by_region(regions.table, table, starts)
        pictures = seen, known, logits, residual.scores, residual.contrast, residual.history_planes
        _measure(table, starts, regions.boxes, followed, *pictures, rows)
        return cls(regions, verdicts, followed, rows[followed])


_NO_RUNS, _NO_BOXES = np.zeros((0, 4), np.int64), np.zeros((0, 5), np.int64)
_NOTHING = np.zeros(0, bool), np.zeros(0, np.int64), np.zeros((0, COLUMNS), np.float32)


def strong_cells(found: Segmentation) -> Mask:
    """Return the cells whose residual is strong enough to make a candidate without the network."""
    return Mask.of(found.residual.scores, _STRONG)


@kernel
def _sort_by_region(table: np.ndarray, out: np.ndarray, starts: np.ndarray) -> None:
    """Counting-sort the runs into `out`. `starts`, given as zeros, gets each region's first run."""
    for run in range(len(table)):
        starts[table[run, RUN_REGION]] += 1
    for region in range(1, len(starts)):
        starts[region] += starts[region - 1]
    for run in range(len(table) - 1, -1, -1):
        starts[table[run, RUN_REGION]] -= 1
        for column in range(4):
            out[starts[table[run, RUN_REGION]], column] = table[run, column]


@kernel
def _measure(
    table: np.ndarray,
    starts: np.ndarray,
    boxes: np.ndarray,
    followed: np.ndarray,
    seen: np.ndarray,
    known: np.ndarray,
    logits: np.ndarray,
    scores: np.ndarray,
    contrast: np.ndarray,
    history: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Fill in the rows of the `followed` regions. All the pictures are uint8, on the grid."""
    height, width = scores.shape
    for region in followed:
        row, runs = rows[region], table[starts[region] : starts[region + 1]]
        top, bottom, left, right, area = boxes[region]
        row[TOP], row[BOTTOM], row[LEFT], row[RIGHT] = top, bottom, left, right
        row[AT_BORDER] = top * left == 0 or bottom == height or right == width
        row[LOG_AREA], row[RAGGED] = math.log(area), len(runs) / (bottom - top)
        _measure_shape(runs, area, row)
        sampled = runs[:: 1 + int(math.sqrt(area)) // _SAMPLED_SIDE]
        _measure_inside(sampled, seen, known, logits, scores, contrast, history, row)
        _measure_outline(sampled, seen, known, scores, history, row)


@kernel
def _measure_shape(runs: np.ndarray, area: int, row: np.ndarray) -> None:
    """Fill in a region's centroid, and the traits that come from its second moments."""
    x = y = xx = yy = xy = 0.0
    for run in range(len(runs)):
        count, down = runs[run, RUN_END] - runs[run, RUN_START], runs[run, RUN_ROW] + 0.5
        across, share = (runs[run, RUN_START] + runs[run, RUN_END]) / 2, count / area
        x, y, xy = x + share * across, y + share * down, xy + share * across * down
        xx += share * (across * across + count * count / 12)
        yy += share * (down * down + 1 / 12)
    xx, yy, xy = xx - x * x, yy - y * y, xy - x * y
    unevenness = math.hypot(xx - yy, 2 * xy)
    long, short = (xx + yy + unevenness) / 2, max((xx + yy - unevenness) / 2, 1 / 12)
    row[X], row[Y], row[UPRIGHT] = x, y, (yy - xx) / (xx + yy)
    row[FILL] = area / (4 * math.pi * math.sqrt(long * short))
    row[ELONGATION] = math.log(long / short) / 2


@kernel
def _measure_inside(
    runs: np.ndarray,
    seen: np.ndarray,
    known: np.ndarray,
    logits: np.ndarray,
    scores: np.ndarray,
    contrast: np.ndarray,
    history: np.ndarray,
    row: np.ndarray,
) -> None:
    """Fill in the traits and the mean colour of the cells in `runs`."""
    count = peak = logit = shadow = ghost = score = levels = luma = red = blue = np.int64(0)
    lighter = changed = recoloured = ours = theirs = both = np.int64(0)
    noise = straying = flicker = flow = np.int64(0)
    for run in range(len(runs)):
        y, first, end = np.uint64(runs[run, RUN_ROW]), runs[run, RUN_START], runs[run, RUN_END]
        count += end - first
        for column in range(first, end):
            x, before = np.uint64(column), np.uint64(max(column - 1, first))
            of_object = np.int64(logits[0, y, x])
            peak, logit = np.maximum(peak, of_object), logit + of_object
            shadow, ghost = shadow + np.int64(logits[1, y, x]), ghost + np.int64(logits[2, y, x])
            score, levels = score + np.int64(scores[y, x]), levels + np.int64(contrast[y, x])
            here, usual = np.int64(seen[0, y, x]), np.int64(known[0, y, x])
            here_red, here_blue = np.int64(seen[1, y, x]), np.int64(seen[2, y, x])
            luma, red, blue = luma + here, red + here_red, blue + here_blue
            lighter, changed = lighter + here - usual, changed + abs(here - usual)
            recoloured += abs(here_red - np.int64(known[1, y, x]))
            recoloured += abs(here_blue - np.int64(known[2, y, x]))
            step = here - np.int64(seen[0, y, before])
            usual_step = usual - np.int64(known[0, y, before])
            ours, theirs = ours + step * step, theirs + usual_step * usual_step
            both += step * usual_step
            noise += np.int64(history[NOISE_PLANE, y, x])
            straying += np.int64(history[LIGHTER_PLANE, y, x])
            straying += np.int64(history[DARKER_PLANE, y, x])
            flicker += np.int64(history[CHANGE_PLANE, y, x])
            flow += np.int64(history[MOTION_PLANE, y, x])
    row[LOGIT], row[PEAK] = (
        (logit / count - ZERO_LOGIT) / PER_LOGIT,
        (peak - ZERO_LOGIT) / PER_LOGIT,
    )
    row[SHADOW], row[GHOST] = (
        (shadow / count - ZERO_LOGIT) / PER_LOGIT,
        (ghost / count - ZERO_LOGIT) / PER_LOGIT,
    )
    row[SCORE], row[CONTRAST] = score / count / UNIT, levels / count
    row[LUMA], row[RED], row[BLUE] = luma / count, red / count, blue / count
    row[LIGHTER] = lighter / (changed + count)
    row[RECOLOURED] = recoloured / (recoloured + changed + count)
    grain = 4 * count  # so that two flat surfaces count as alike, and as uncorrelated
    row[TEXTURE] = math.log((ours + grain) / (theirs + grain))
    row[SEE_THROUGH] = both / math.sqrt((ours + grain) * float(theirs + grain))
    row[NOISE], row[STRAYING] = noise / count / 255, straying / count / 255
    row[FLICKER], row[FLOW] = flicker / count / 255, flow / count / 255


@kernel
def _measure_outline(
    runs: np.ndarray,
    seen: np.ndarray,
    known: np.ndarray,
    scores: np.ndarray,
    history: np.ndarray,
    row: np.ndarray,
) -> None:
    """Fill in the outline's traits, by comparing cells on either side of each run's ends.

    The cells are a step away from the outline, as edges are blurred.
    """
    last, ends = scores.shape[1] - 1, 2 * len(runs)
    score = flicker = step = known_step = foreign = 0.0
    for end in range(ends):
        run = end // 2
        y, first, final = runs[run, RUN_ROW], runs[run, RUN_START], runs[run, RUN_END] - 1
        if end % 2:
            inside, outside = max(final - 1, first), min(final + 2, last)
        else:
            inside, outside = min(first + 1, final), max(first - 2, 0)
        score, flicker = score + scores[y, outside], flicker + history[CHANGE_PLANE, y, outside]
        for plane in range(3):
            beyond = float(seen[plane, y, outside])
            step += abs(seen[plane, y, inside] - beyond)
            known_step += abs(float(known[plane, y, inside]) - float(known[plane, y, outside]))
            foreign += abs(row[LUMA + plane] - beyond)
    row[SCORE_OUTSIDE] = score / ends / UNIT / (row[SCORE] + 0.25)
    row[FLICKER_OUTSIDE] = flicker / ends / 255
    whole = ends * (row[CONTRAST] + 2)
    row[OUTLINE], row[KNOWN_OUTLINE], row[FOREIGN] = (
        step / whole,
        known_step / whole,
        foreign / whole,
    )
