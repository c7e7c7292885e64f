"""The compiled loops of the forest engines."""

import numpy as np

from fairbench.columns.arrays import BoolArray, FloatArray, IntArray, kernel


@kernel
def grow_tree(
    bins: IntArray,
    n_bins: IntArray,
    classes: IntArray,
    n_classes: int,
    weights: IntArray,
    least_leaf: int,
    least_gain: float,
    feature_draws: FloatArray,
) -> tuple[IntArray, IntArray, IntArray]:
    """Grow one tree on binned, weighted rows by the splits that most lower the ranked probability score.

    `bins` has a row for each feature. Returns each node's feature (-1 for a leaf), the last bin that goes left,
    and its left child; the right child comes next after the left. A split must gain `least_gain` times what a
    split at random would. A node tries the features whose entry in its row of `feature_draws` is below 1.
    """
    members = np.empty(len(weights), np.int64)
    n_members, total = 0, 0
    for row in range(len(weights)):
        if weights[row] > 0:
            members[n_members] = row
            n_members += 1
            total += weights[row]
    capacity = 2 * (total // least_leaf) + 3
    feature, cut, left = np.empty(capacity, np.int64), np.empty(capacity, np.int64), np.empty(capacity, np.int64)
    starts, stops = np.empty(capacity, np.int64), np.empty(capacity, np.int64)
    starts[0], stops[0] = 0, n_members
    histogram = np.zeros((256, n_classes + 1))
    in_node, in_left = np.zeros(n_classes), np.zeros(n_classes)
    node, n_nodes = -1, 1
    while node + 1 < n_nodes:
        node += 1
        feature[node], cut[node], left[node] = -1, 0, -1
        start, stop = starts[node], stops[node]
        for c in range(n_classes):
            in_node[c] = 0.0
        for i in range(start, stop):
            in_node[classes[members[i]]] += weights[members[i]]
        for c in range(1, n_classes):
            in_node[c] += in_node[c - 1]
        size = in_node[n_classes - 1]
        impurity = 0.0
        for c in range(n_classes - 1):
            impurity += in_node[c] * (size - in_node[c]) / (size * size)
        if size < 2 * least_leaf or impurity == 0.0:
            continue
        best = least_gain * impurity
        for j in range(len(n_bins)):
            if feature_draws[node % len(feature_draws), j] >= 1:
                continue
            lowest, highest = n_bins[j], 0
            for i in range(start, stop):
                row = members[i]
                b = bins[j, row]
                histogram[b, classes[row]] += weights[row]
                histogram[b, n_classes] += weights[row]
                lowest, highest = min(lowest, b), max(highest, b)
            for c in range(n_classes):
                in_left[c] = 0.0
            for b in range(lowest, highest + 1):
                if histogram[b, n_classes] == 0.0:
                    continue
                running = histogram[b, n_classes] = 0.0
                for c in range(n_classes):
                    running += histogram[b, c]
                    histogram[b, c] = 0.0
                    in_left[c] += running
                n_left = in_left[n_classes - 1]
                if n_left < least_leaf or size - n_left < least_leaf:
                    continue
                gain = 0.0
                for c in range(n_classes - 1):
                    gain += (in_left[c] * size - in_node[c] * n_left) ** 2
                gain /= size * n_left * (size - n_left)
                if gain > best:
                    best, feature[node], cut[node] = gain, j, b
        if feature[node] < 0:
            continue
        middle = start
        for i in range(start, stop):
            row = members[i]
            members[i] = members[middle]
            members[middle] = row
            middle += bins[feature[node], row] <= cut[node]
        left[node] = n_nodes
        starts[n_nodes], stops[n_nodes], starts[n_nodes + 1], stops[n_nodes + 1] = start, middle, middle, stop
        n_nodes += 2
    return feature[:n_nodes], cut[:n_nodes], left[:n_nodes]


@kernel
def find_leaves(X: FloatArray, roots: IntArray, nodes: np.ndarray, thresholds: FloatArray) -> np.ndarray:
    """Each row's leaf in each tree. A row of `nodes` is (feature, left, right, leaf number); leaves loop."""
    leaves = np.empty((len(X), len(roots)), np.int32)
    at = np.empty(len(roots), np.uint32)
    for row in range(len(X)):
        for tree in range(len(roots)):
            at[tree] = roots[tree]
        # All trees take a step together, so that the processor overlaps their memory reads.
        moved = True
        while moved:
            moved = False
            for tree in range(len(roots)):
                node = at[tree]
                at[tree] = nodes[node, 1 + (X[row, nodes[node, 0]] > thresholds[node])]
                moved |= at[tree] != node
        for tree in range(len(roots)):
            leaves[row, tree] = nodes[at[tree], 3]
    return leaves


@kernel
def tally_leaves(leaves: np.ndarray, rows: IntArray, codes: IntArray, in_bag: np.ndarray, tables: np.ndarray) -> None:
    """Fill `tables` with each leaf's cumulative share of every code among the rows that its tree drew."""
    for i in range(len(rows)):
        for tree in range(leaves.shape[1]):
            tables[leaves[rows[i], tree], codes[i]] += in_bag[i, tree]
    for leaf in range(len(tables)):
        for code in range(1, tables.shape[1]):
            tables[leaf, code] += tables[leaf, code - 1]
        size = tables[leaf, tables.shape[1] - 1]
        for code in range(tables.shape[1]):
            tables[leaf, code] /= size


@kernel
def average_leaves(leaves: np.ndarray, rows: IntArray, tables: np.ndarray, excluded: BoolArray) -> FloatArray:
    """Average each row's leaf tables over the trees that are not excluded for it, or over all if none is left."""
    n_trees, width = leaves.shape[1], tables.shape[1]
    averages = np.zeros((len(rows), width))
    chosen = np.empty(n_trees + 1, np.int64)
    for i in range(len(rows)):
        n_chosen = 0
        for tree in range(n_trees):
            chosen[n_chosen] = leaves[rows[i], tree]
            n_chosen += not excluded[i, tree]
        if n_chosen == 0:
            for tree in range(n_trees):
                chosen[tree] = leaves[rows[i], tree]
            n_chosen = n_trees
        average = averages[i]
        for j in range(n_chosen):
            table = tables[chosen[j]]
            for code in range(width):
                average[code] += table[code]
        for code in range(width):
            average[code] /= n_chosen
    return averages


@kernel
def interpolate_rows(table: FloatArray, edges: FloatArray, grid: FloatArray) -> FloatArray:
    """Invert each row of a strictly increasing table of levels at `edges`, at every level of an increasing grid."""
    inverse = np.empty((len(table), len(grid)))
    for row in range(len(table)):
        low = 0
        for j in range(len(grid)):
            while low + 2 < len(edges) and table[row, low + 1] < grid[j]:
                low += 1
            through = (grid[j] - table[row, low]) / (table[row, low + 1] - table[row, low])
            inverse[row, j] = edges[low] + through * (edges[low + 1] - edges[low])
    return inverse
