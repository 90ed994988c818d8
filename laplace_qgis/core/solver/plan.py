"""The symbolic factorisation: which unknowns each block eliminates, and which later ones it touches."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from ..arrays import Floats, Indices, known
from ..progress import Progress
from .ordering import dissect, graph_axes


@dataclass
class Block:
    """Unknowns `start` to `end` in elimination order. Its front is those followed by `boundary`."""

    start: int
    end: int
    sign: float
    boundary: Indices
    entries: slice
    children: list[int]
    parent: int = -1
    in_parent: Indices = field(default_factory=lambda: np.zeros(0, int))
    runs: list[tuple[slice, slice]] = field(default_factory=list)

    @property
    def size(self) -> int:
        return self.end - self.start

    @property
    def front(self) -> int:
        return self.size + len(self.boundary)


def _runs(places: Indices) -> list[tuple[slice, slice]]:
    """The unbroken stretches of a child's boundary, as slices of the child's and of the parent's front."""
    cuts = [0, *(np.flatnonzero(places[1:] - places[:-1] != 1) + 1).tolist(), len(places)]
    starts = places[cuts[:-1]].tolist()
    return [(slice(low, high), slice(at, at + high - low)) for low, high, at in zip(cuts, cuts[1:], starts)]


def _elimination_order(
    pattern: sparse.coo_matrix, node: Indices, coordinates: Floats, progress: Progress
) -> tuple[Indices, Indices]:
    """The order of all rows, and the block key of each in that order: odd for multipliers."""
    count, inside = len(node), np.flatnonzero(node >= 0)
    nodes, local = np.unique(node[inside], return_inverse=True)
    node = np.full(pattern.shape[0], -1, np.int32)
    node[inside] = local
    one, other = node[pattern.row], node[pattern.col]
    ahead = (one >= 0) & (one < other)
    graph = sparse.csr_matrix((np.ones(ahead.sum(), bool), (one[ahead], other[ahead])), (len(nodes),) * 2).tocoo()
    progress.tick()
    axes = coordinates[nodes]
    if len(inside) and not known(axes).all():
        axes = graph_axes(graph.row, graph.col, len(nodes))
    key, inner = np.ones(pattern.shape[0], np.int64), np.zeros(pattern.shape[0], np.int64)
    key[:count] = 0
    if len(inside):
        block, rank = dissect(graph.row, graph.col, axes, np.bincount(local), progress)
        key[:count] = 2 * block.max() + 2
        key[inside], inner[inside] = 2 * block[local], rank[local]
    # A multiplier has a pivot only once all the unknowns of its constraint are eliminated.
    tied = (pattern.row >= count) & (pattern.col < count)
    np.maximum.at(key, pattern.row[tied], key[pattern.col[tied]] + 1)
    order = np.lexsort((inner, key))
    return order, key[order]


class Plan:
    """How to factorise any symmetric matrix that has entries only where `pattern` has.

    The first `len(node)` rows are unknowns, and those of one node stay together. Any further rows are the
    Lagrange multipliers of constraints. Nodes are ordered by `coordinates`, or by the graph if one is missing.
    Unknowns with a negative node are the border. They may touch every other, and form the last block.
    """

    def __init__(self, pattern: sparse.spmatrix, node: Indices, coordinates: Floats, progress: Progress) -> None:
        self.size: int = pattern.shape[0]
        entries = (pattern + sparse.identity(self.size, pattern.dtype, "csr")).tocoo()
        progress.tick()
        self.order, keys = np.zeros(0, int), np.zeros(0, int)
        if len(node):
            self.order, keys = _elimination_order(entries, node, coordinates, progress.part(0, 0.6))
        elif self.size:
            self.order, keys = np.arange(self.size), np.ones(self.size, int)
        self.place = np.argsort(self.order).astype(np.int32)
        row, column = self.place[entries.row], self.place[entries.col]
        upper = row <= column
        progress.tick(0.6)
        # Numbered from one, so that a look-up outside the pattern shows as zero.
        self.numbering = sparse.csr_matrix((np.ones(upper.sum(), np.int32), (row[upper], column[upper])), entries.shape)
        self.numbering.sum_duplicates()
        self.numbering.data = np.arange(1, self.numbering.nnz + 1, dtype=np.int32)
        self.entry_rows = np.repeat(np.arange(self.size, dtype=np.int32), np.diff(self.numbering.indptr))
        self.in_front = np.empty(self.numbering.nnz, np.int64)
        self.blocks = self._blocks(keys, progress.part(0.6, 1))
        work = np.cumsum([1e6 + block.size * block.front**2 + 100.0 * block.front**2 for block in self.blocks])
        self.work_done: list[float] = (work / work[-1]).tolist() if self.blocks else []

    def _blocks(self, keys: Indices, progress: Progress) -> list[Block]:
        starts = np.flatnonzero(np.diff(keys, prepend=-1)).tolist()
        owner = np.cumsum(np.diff(keys, prepend=-1) != 0) - 1
        pointers, columns = self.numbering.indptr, self.numbering.indices
        children: list[list[int]] = [[] for _ in starts]
        blocks: list[Block] = []
        local = np.empty(self.size, np.int64)
        for number, (start, end) in enumerate(zip(starts, [*starts[1:], self.size])):
            progress.tick(number / len(starts))
            entries = slice(pointers[start], pointers[end])
            touched = np.concatenate([columns[entries], *(blocks[child].boundary for child in children[number])])
            boundary = np.unique(touched[touched >= end]).astype(np.intp)
            block = Block(start, end, -1.0 if keys[start] % 2 else 1.0, boundary, entries, children[number])
            local[start:end] = np.arange(block.size)
            local[boundary] = np.arange(block.size, block.front)
            self.in_front[entries] = local[self.entry_rows[entries]] * block.front + local[columns[entries]]
            for child in block.children:
                blocks[child].in_parent = local[blocks[child].boundary]
                blocks[child].runs = _runs(blocks[child].in_parent)
            if len(boundary):
                block.parent = int(owner[boundary[0]])
                children[block.parent].append(number)
            blocks.append(block)
        return blocks

    def values_of(self, matrix: sparse.csr_matrix) -> Floats:
        """The matrix's entries in the plan's numbering."""
        matrix.sum_duplicates()  # sorted rows make the look-up a bisection
        return sample(matrix, self.order[self.entry_rows], self.order[self.numbering.indices])

    @property
    def bytes_needed(self) -> int:
        """The factor, the largest few fronts that are alive at once, and the entries with their inverse."""
        factor = sum(block.size * block.front for block in self.blocks)
        fronts = sum(sorted(block.front**2 for block in self.blocks)[-6:])
        return 8 * (factor + 2 * fronts + 8 * self.numbering.nnz)


def sample(matrix: sparse.csr_matrix, rows: Indices, columns: Indices) -> Floats:
    if len(rows) == 0:
        return np.zeros(0, matrix.dtype)
    return np.asarray(matrix[rows, columns]).ravel()
