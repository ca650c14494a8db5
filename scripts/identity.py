"""How well tracks keep identity: IDF1 (Ristani et al. 2016) and the switches of CLEAR MOT."""

import csv
import json
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

NEAR, LEAST_OVERLAP = 6.0, 0.5  # pixels between centres, and of the union of boxes


class Identity(NamedTuple):
    idf1: float
    switches: int
    tracks: int
    recall: float  # whatever the number
    precision: float


def read_truth(folder):
    """For each frame, each object's centre (x, y) or box (x, y, width, height)."""
    truth = defaultdict(dict)
    if (folder / "boxes.csv").exists():
        with open(folder / "boxes.csv") as file:
            for frame, number, *box in list(csv.reader(file))[1:]:
                truth[int(frame)][int(number)] = [*map(float, box)]
    else:
        for number, path in enumerate(json.loads((folder / "expected.json").read_text())["tracks"]):
            for frame, *centre in path:
                truth[frame][number] = centre
    return truth


def distances(true, found):
    """Infinite where they do not match. What is found is a centre and then a box."""
    true, found = np.array(true, float), np.array(found, float)
    if true.shape[1] == 2:
        apart = cdist(true, found[:, :2])
        return np.where(apart <= NEAR, apart, np.inf)
    true, boxes = true[:, None], found[:, 2:6]
    ends = np.minimum(true[..., :2] + true[..., 2:], boxes[:, :2] + boxes[:, 2:])
    common = (ends - np.maximum(true[..., :2], boxes[:, :2])).clip(0).prod(axis=-1)
    overlap = common / (true[..., 2:].prod(axis=-1) + boxes[:, 2:].prod(axis=-1) - common)
    return np.where(overlap >= LEAST_OVERLAP, 1 - overlap, np.inf)


def identity(truth, found):
    """Both give, for each frame, the places by their numbers."""
    together, last, switches, matched = Counter(), {}, 0, 0
    for frame in sorted(frame for frame in truth if truth[frame] and found.get(frame)):
        objects, tracks = list(truth[frame]), list(found[frame])
        costs = distances(list(truth[frame].values()), list(found[frame].values()))
        together.update((objects[r], tracks[c]) for r, c in np.argwhere(np.isfinite(costs)))
        # An object stays with its last track for as long as that matches.
        for row, number in enumerate(objects):
            if last.get(number) in tracks and costs[row, at := tracks.index(last[number])] < np.inf:
                costs[row], costs[:, at], costs[row, at] = np.inf, np.inf, 0
        for row, at in zip(*linear_sum_assignment(np.minimum(costs, 1e6)), strict=True):
            if costs[row, at] < np.inf:
                switches += last.get(objects[row], tracks[at]) != tracks[at]
                last[objects[row]], matched = tracks[at], matched + 1
    objects, tracks = (sorted(set().union(*each.values())) for each in (truth, found))
    table = np.array([[together[number, track] for track in tracks] for number in objects])
    right = table[linear_sum_assignment(table, maximize=True)].sum()
    true_count, count = (sum(map(len, each.values())) for each in (truth, found))
    idf1 = float(2 * right / (true_count + count))
    return Identity(idf1, switches, len(tracks), matched / true_count, matched / max(count, 1))
