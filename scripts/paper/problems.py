"""The paper's synthetic matrices.

It does not give the size of the outliers. Here they are uniform within ten times the root mean
square of the low-rank entries, so that some dwarf the data and some hide in it.
"""

import numpy as np

OUTLIER_SIZE = 10.0


def corrupt(low_rank: np.ndarray, rate: float, random: np.random.Generator) -> np.ndarray:
    """A copy with outliers on a Bernoulli support."""
    matrix = low_rank.copy()
    add_outliers(matrix, rate, OUTLIER_SIZE * np.sqrt(np.mean(np.square(low_rank))), random)
    return matrix


def add_outliers(matrix: np.ndarray, rate: float, size: float, random: np.random.Generator) -> None:
    for first in range(0, len(matrix), 500):
        block = matrix[first : first + 500]
        support = random.random(block.shape, np.float32) < rate
        block[support] += random.uniform(-size, size, np.count_nonzero(support))


def gaussian(
    shape: tuple[int, int], rank: int, rate: float, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The corrupted product of two Gaussian factors, and the factors."""
    left, right = random.normal(size=(shape[0], rank)), random.normal(size=(rank, shape[1]))
    matrix = left @ right
    add_outliers(matrix, rate, OUTLIER_SIZE * np.sqrt(rank), random)
    return matrix, left, right


def clustered(
    height: int,
    rank: int,
    clusters: int,
    widths: tuple[int, int],
    random: np.random.Generator,
    boost: float = 1.0,
) -> tuple[np.ndarray, np.ndarray]:
    """Factors of a matrix whose columns lie in `clusters` independent subspaces.

    Half the clusters have `widths[0]` columns for each of their dimensions, and half have
    `widths[1]` and are scaled by `boost`.
    """
    dimension = rank // clusters
    half = clusters // 2
    sizes = np.repeat(np.multiply(widths, dimension), half)
    scales = np.repeat([1.0, boost], half)
    right = np.zeros((rank, sizes.sum()))
    for cluster, (end, size) in enumerate(zip(sizes.cumsum(), sizes, strict=True)):
        block = scales[cluster] * random.normal(size=(dimension, size))
        right[cluster * dimension : (cluster + 1) * dimension, end - size : end] = block
    return random.normal(size=(height, rank)), right


def doubly_clustered(
    rank: int, clusters: int, widths: tuple[int, int], random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Factors that are each the right singular vectors of a clustered matrix."""

    def singular_vectors() -> np.ndarray:
        left, right = clustered(2000, rank, clusters, widths, random)
        return np.linalg.svd(np.linalg.qr(left, mode="r") @ right, full_matrices=False)[2]

    return singular_vectors().T, singular_vectors()


def rotating(
    height: int, rank: int, length: int, step: float, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Columns from a subspace that turns by `step` every ten columns, and its first basis."""
    basis = first = np.linalg.qr(random.normal(size=(height, rank)))[0]
    columns = []
    for index in range(1, length + 1):
        columns.append(basis @ random.normal(size=rank))
        if index % 10 == 0:
            moved = basis + step * random.normal(size=basis.shape)
            basis = np.linalg.svd(moved, full_matrices=False)[0]
    return np.array(columns).T, first


class Product:
    """`left @ right`, indexed by rows or by columns without being formed."""

    def __init__(self, left: np.ndarray, right: np.ndarray) -> None:
        self.left, self.right = left, right
        self.shape = len(left), right.shape[1]

    def __getitem__(self, index: tuple) -> np.ndarray:
        return self.left[index[0]] @ self.right[:, index[1]]


def relative_error(
    found: tuple[np.ndarray, np.ndarray], true: tuple[np.ndarray, np.ndarray]
) -> float:
    """The Frobenius error of one product of factors against another, without forming either."""
    triangle = np.linalg.qr(np.hstack([found[0], true[0]]), mode="r")
    rank = found[0].shape[1]
    reference = triangle[:, rank:] @ true[1]
    error = triangle[:, :rank] @ found[1] - reference
    return float(np.linalg.norm(error) / np.linalg.norm(reference))
