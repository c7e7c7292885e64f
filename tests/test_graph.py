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


DRAWN = CausalGraph(
    {"years at work": ["sex"], "edu": ["sex"], "pay": ["edu", "years at work", "sex"], "loan": ["pay"]},
    [("edu", "pay"), ("edu", "loan"), ("pay", "loan"), ("sex", "loan")],
)


def test_dagitty_text_with_latent_nodes():
    text = """dag {
    bb="0,0,1,1"
    sex [exposure,pos="0.1,0.2"] U [latent,pos="1,1"]; network [latent]
    sex -> {edu "years at work"} -> pay [pos="3,4"]
    loan <- pay <- network <- sex
    U -> edu U -> network U -> loan
    sex <-> loan
    }"""
    assert CausalGraph.from_dagitty(text) == DRAWN


def test_dot_text_with_latent_nodes():
    text = """// a comment
    strict digraph loans { rankdir=LR; node [shape=box];
    subgraph hidden { node [latent=true]; network } U [label="Unobserved", observed="no"];
    sex -> {edu "years at work"}; {edu "years at work"} -> pay:w -> loan; network -> sex [dir=back]; network -> pay;
    U -> edu; U -> network; U -> loan; sex -> loan [dir=both, style=dashed];
    }"""
    assert CausalGraph.from_dot(text) == DRAWN


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (CausalGraph.from_dagitty, "dag { a -- b }", "no direction"),
        (CausalGraph.from_dagitty, "pag { a -> b }", "written as dag"),
        (CausalGraph.from_dagitty, "dag { a -> b", "closing brace"),
        (CausalGraph.from_dagitty, "dag { a -> ; b }", "stray"),
        (CausalGraph.from_dot, "graph { a -- b }", "one digraph"),
        (CausalGraph.from_dot, "digraph { a -> }", "not valid DOT"),
        (CausalGraph.from_dot, "digraph { a -> b -> a }", "cycle"),
    ],
)
def test_bad_graph_text_is_explained(read, text, message):
    with pytest.raises(FairbenchError, match=message):
        read(text)
