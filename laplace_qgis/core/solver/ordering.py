"""Nested dissection: halve the nodes again and again, and put what joins the halves after both."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..arrays import Flags, Floats, Indices, first_of_groups, marked
from ..progress import Progress

# Unknowns in a block that is not split further: where a block's arithmetic outweighs Python's overhead.
LEAF_SIZE = 110


def graph_of(first: Indices, second: Indices, count: int) -> sparse.csr_matrix:
    return sparse.csr_matrix((np.ones(len(first)), (first, second)), shape=(count, count))


def _tree_order(graph: sparse.csr_matrix, roots: Indices) -> Floats:
    """A numbering that keeps every branch of a breadth-first tree together."""
    depth, parents, _ = csgraph.dijkstra(graph, False, roots, True, unweighted=True, min_only=True)
    count = len(depth)
    order, parent = np.argsort(depth).tolist(), np.where(parents < 0, count, parents).tolist()
    size, free = [1] * (count + 1), [0] * (count + 1)
    for node in reversed(order):
        size[parent[node]] += size[node]
    for node in order:
        free[node] = free[parent[node]]
        free[parent[node]] += size[node]
    return np.array(free[:count], float)


def graph_axes(first: Indices, second: Indices, count: int) -> Floats:
    """Stand-ins for coordinates: hop counts from four far-apart nodes, and an order that suits tree-like networks."""
    graph = graph_of(first, second, count)
    _, component = csgraph.connected_components(graph, directed=False)

    def hops_from_farthest(distance: Floats) -> Floats:
        sources = first_of_groups(component, -distance)
        return csgraph.dijkstra(graph, directed=False, indices=sources, unweighted=True, min_only=True)

    hops = [hops_from_farthest(hops_from_farthest(np.zeros(count)))]
    for _ in range(3):
        hops.append(hops_from_farthest(np.min(hops, axis=0)))
    axes = np.column_stack(
        [
            hops[0] - hops[1],
            hops[2] - hops[3],
            hops[0],
            _tree_order(graph, first_of_groups(component, np.max(hops, axis=0))),
        ]
    )
    return axes + 4.0 * count * component[:, None]


def _least_cover(left: Indices, right: Indices) -> Indices:
    """The fewest nodes that touch every cut edge (Kőnig's theorem), so that a hub counts once."""
    if len(left) == 0:
        return left
    left_nodes, row = np.unique(left, return_inverse=True)
    right_nodes, column = np.unique(right, return_inverse=True)
    rows, columns = len(left_nodes), len(right_nodes)
    cut = sparse.csr_matrix((np.ones(len(row)), (row, column)), shape=(rows, columns))
    partner = csgraph.maximum_bipartite_matching(cut, perm_type="row")
    matched = np.flatnonzero(partner >= 0)
    unmatched = np.flatnonzero(~marked(rows, partner))
    root = rows + columns
    tails = np.concatenate([row, rows + matched, np.full(len(unmatched), root)])
    heads = np.concatenate([rows + column, partner[matched], unmatched])
    alternating = csgraph.breadth_first_order(graph_of(tails, heads, root + 1), root, return_predecessors=False)
    reached = marked(root + 1, alternating)
    return np.concatenate([left_nodes[~reached[:rows]], right_nodes[reached[rows:root]]])


def _upper_halves(nodes: Indices, part: Indices, rank: Indices) -> Flags:
    order = nodes[np.argsort(part[nodes] * len(rank) + rank[nodes])]
    sizes = np.bincount(part[nodes])
    middle = np.cumsum(sizes) - sizes // 2
    return marked(len(rank), order[np.arange(len(order)) >= middle[part[order]]])


def dissect(
    first: Indices, second: Indices, axes: Floats, sizes: Indices, progress: Progress
) -> tuple[Indices, Indices]:
    """For each node, its block in the order of elimination, and its rank inside that block.

    `first` and `second` are the edges, and `sizes` the nodes' numbers of unknowns. All parts of a level are
    split at once, each along the axis that cuts the fewest of its edges.
    """
    count = len(sizes)
    ranks = np.argsort(np.argsort(axes.T, axis=1, kind="stable"), axis=1)
    part, depth, rank = np.zeros(count, np.int64), np.zeros(count, np.int64), ranks[0].copy()
    nodes, level = np.arange(count), 0
    while True:
        progress.tick(level / (np.log2(count + 1) + 1))
        large = (np.bincount(part[nodes], sizes[nodes]) > LEAF_SIZE) & (np.bincount(part[nodes]) > 1)
        nodes = nodes[large[part[nodes]]]
        if len(nodes) == 0:
            break
        open_node = marked(count, nodes)
        inside = open_node[first] & open_node[second]
        first, second = first[inside], second[inside]
        halves = np.array([_upper_halves(nodes, part, axis) for axis in ranks])
        cuts = [np.bincount(part[first[half[first] != half[second]]], minlength=len(large)) for half in halves]
        axis = np.argmin(cuts, axis=0)
        upper = marked(count, nodes[halves[axis[part[nodes]], nodes]])
        cut = upper[first] != upper[second]
        one, other = first[cut], second[cut]
        separator = _least_cover(np.where(upper[one], other, one), np.where(upper[one], one, other))
        # Ranked along its length, a separator meets each block beside it in one unbroken run.
        rank[separator] = ranks[(axis[part[separator]] + 1) % len(ranks), separator]
        nodes = nodes[~marked(count, separator)[nodes]]
        level += 1
        part[nodes] = 2 * part[nodes] + upper[nodes]
        depth[nodes] = level
    # Children before parents: sort by where a part ends among the deepest parts, then deepest first.
    postorder = ((part + 1) << (level - depth)) * (level + 1) + (level - depth)
    return np.unique(postorder, return_inverse=True)[1], rank
