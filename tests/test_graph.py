import pickle

import networkx as nx
import pandas as pd
import pytest

from fairbench import CausalGraph, FairbenchError

PARENTS = {"b": ["a"], "c": ["a", "b"]}


def test_every_way_of_writing_a_graph_gives_the_same_graph():
    edges = [("a", "b"), ("a", "c"), ("b", "c")]
    matrix = pd.DataFrame([[0, 1, 1], [0, 0, 1], [0, 0, 0]], index=list("abc"), columns=list("abc"))
    for graph in (
        CausalGraph.from_edges(edges),
        CausalGraph.from_networkx(nx.DiGraph(edges)),
        CausalGraph.from_adjacency(matrix.iloc[::-1]),
        CausalGraph.from_adjacency(matrix.to_numpy(), names=list("abc")),
        CausalGraph.from_order(list("abc")),
        pickle.loads(pickle.dumps(CausalGraph(PARENTS))),
    ):
        assert graph == CausalGraph(PARENTS)
        assert graph.order == ("a", "b", "c")


def test_tiers_have_no_edge_inside():
    graph = CausalGraph.from_tiers([["sex", "age"], "edu", ["pay", "hours"]])
    assert graph.parents("hours") == ("sex", "age", "edu")
    assert graph.descendants("sex") == ("edu", "pay", "hours")


def test_one_parent_as_a_string_is_not_split_into_letters():
    assert CausalGraph({"pay": "sex"}).parents("pay") == ("sex",)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: CausalGraph({"a": ["b"], "b": ["a"]}), "cycle: a -> b -> a"),
        (lambda: CausalGraph({"a": ["a"]}), "cycle"),
        (lambda: CausalGraph({}), "empty"),
        (lambda: CausalGraph.from_order(["a", "b", "a"]), "twice"),
        (lambda: CausalGraph(PARENTS, confounded=[("a", "z")]), "'z' is not in the graph"),
        (lambda: CausalGraph.from_order(map(str, range(501))), "limit is 500"),
        (lambda: CausalGraph.from_networkx(nx.path_graph(3)), "undirected"),
    ],
)
def test_bad_graphs_are_explained(make, message):
    with pytest.raises(FairbenchError, match=message):
        make()
