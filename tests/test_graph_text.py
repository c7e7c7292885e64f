import pytest

from fairbench import CausalGraph, FairbenchError
from fairbench.graph_text import read_any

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


FORWARD, BACK = CausalGraph({"b": ["a"]}), CausalGraph({"a": ["b"]})
CONFOUNDED, APART = CausalGraph({"a": [], "b": []}, [("a", "b")]), CausalGraph({"a": [], "b": []})


def read(text):
    return CausalGraph(*read_any(text).observed())


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("a -> b [dir=both, arrowtail=none, arrowhead=normal]", FORWARD),
        ("a -> b [dir=both, arrowtail=normal, arrowhead=none]", BACK),
        ("a -> b [dir=both, arrowtail=normal, arrowhead=normal]", CONFOUNDED),
        ("a -> b [arrowtail=none, arrowhead=normal]", FORWARD),
        ('a -> b ["dir"="both"] [arrowhead="none"; arrowtail=vee]', BACK),
        ("a -> b [dir=both arrowhead=onormal arrowtail=lvee]", CONFOUNDED),
        ("a -> b [dir=back, arrowhead=odot]", BACK),
        ("a -> b [arrowtail=normal]", FORWARD),
        ("a -> b [arrowhead=tee]", FORWARD),
        ("a -> b [arrowhead=dot]", FORWARD),
        ("edge [arrowhead=vee, arrowtail=inv]; a -> b", FORWARD),
        ('a -> b; "\\n";', FORWARD),
        ("a -> b [style=invis, dir=none]", APART),
        ("EDGE [dir=both, arrowhead=none]; a -> b", BACK),
        ("edge [dir=both]; subgraph s { edge [arrowtail=none]; a -> b }", FORWARD),
        ("{ edge [dir=back] } a -> b; edge [dir=none]", FORWARD),
        ('edge [dir=back]; a -> b [dir=""]', FORWARD),
        ("subgraph s { a } subgraph s { } -> b", FORWARD),
        ('"a":out:e -> b:"in" /* b -> a { */ [label="}", weight=-1.5e-3] # b -> a\n', FORWARD),
        ('a [label="Age"] b [label=<<b>Pay</b>>] a -> b', FORWARD),
        ('node [label="\\N"]; 1 -> 0; 0 [label=b]; 1 [label=<<i>a</i>>]', FORWARD),
        ("node [shape=square]; 0 [label=a]; 1 [label=b]; 0 -> 1 [dir=both, arrowtail=none, arrowhead=normal]", FORWARD),
        ("u [latent=true]; u -> a, b", CONFOUNDED),
        ("node [latent=true]; a [latent=false]; b [latent=no]; a -> m -> b", FORWARD),
        ("0 [label=U, latent=true]; 1 [label=U, latent=true]; 0 -> a; 1 -> b", APART),
    ],
)
def test_a_dot_edge_means_what_is_drawn(body, expected):
    assert read(f"/* {{ dag */ digraph {{ {body} }}") == expected


def test_quoted_names_keep_their_signs():
    graph = read(r'digraph { "node" -> "pay: \"net\"" -> "a" + " -> b" -> hours.per.week -> âge }')
    assert graph.order == ("node", 'pay: "net"', "a -> b", "hours.per.week", "âge")


def test_numbered_nodes_with_labels_and_a_square_latent_one_as_causal_learn_writes_them():
    import pydot

    dot = pydot.Dot("", graph_type="digraph", fontsize=18)
    for number, name in enumerate(["years at work", "sex", "pay", "L"]):
        dot.add_node(pydot.Node(number, label=name, **({"shape": "square"} if name == "L" else {})))
    for tail, head, marks in (
        (0, 1, "normal none"),
        (1, 2, "none normal"),
        (3, 0, "none normal"),
        (3, 2, "none normal"),
    ):
        dot.add_edge(pydot.Edge(tail, head, dir="both", arrowtail=marks.split()[0], arrowhead=marks.split()[1]))
    expected = CausalGraph({"years at work": ["sex"], "pay": ["sex"]}, [("years at work", "pay")])
    assert CausalGraph.from_dot(dot.to_string()) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('dag { a [label=u] b [label="latent", pos="-1,2"] a -> b }', FORWARD),
        ('dag { a [label="]"] b [latent=false] a -> b [beta=-.3, u] }', FORWARD),
        ('dag G { graph [bb="0,0,1,1"] a [e] b [o,adjusted] b<-a }', FORWARD),
        ('dag { "x y" [pos="1,2",Unobserved] "x y" -> {a; b} }', CONFOUNDED),
        ("dag { {u v} [u] a <- u <-> v -> b }", CONFOUNDED),
        ("pdag { b -> a }", BACK),
        ("dag " + "{" * 20 + "a -> b" + "}" * 20, FORWARD),
        ("Graph Nodes:\na;b\n\nGraph Edges:\n1. a --> b\n", FORWARD),
        ("Graph Nodes:\r\na,b\r\n\r\nGraph Edges:\r\n1. a <-- b dd nl\r\n", BACK),
        ("Graph Nodes:\na;b\n\nGraph Edges:\n1. a <-> b [a <-> b]:0.9;[no edge]:0.1;\n", CONFOUNDED),
        ("Graph Nodes:\na;b;(L 1)\nGraph Edges:\n1. L 1 --> a\n2. L 1 --> b\n\nGraph Attributes:\nBIC: -3", CONFOUNDED),
        ("Graph Nodes:\na;b\n\nGraph Edges:\n", APART),
    ],
)
def test_dagitty_and_tetrad_text(text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"digraph {{ 0 -> 1 [{attributes}]; 0 [label=a]; 1 [label=b] }}"
            for attributes in (
                "dir=none",
                "arrowhead=none",
                "dir=back, arrowtail=none",
                "dir=both, arrowtail=none, arrowhead=none",
                "dir=both, arrowtail=odot, arrowhead=normal",
                "dir=both, arrowtail=odot, arrowhead=odot",
                "arrowhead=odot",
                "dir=both, arrowtail=none, arrowhead=dot",
                "arrowtail=odot, arrowhead=normal",
                "dir=both, arrowtail=tee",
                "arrowtail=normal, arrowhead=normal",
                "arrowhead=non",
                "dir=backwards",
            )
        ),
        "graph { a -- b }",
        *(f"{kind} {{ a {arrow} b }}" for kind in ("pdag", "pag") for arrow in ("--", "@->", "<-@", "@-@", "--@")),
        *(f"Graph Nodes:\na;b\nGraph Edges:\n1. a {arrow} b" for arrow in ("---", "o->", "o-o", "<-o")),
    ],
)
def test_an_edge_whose_direction_is_open_is_refused_by_name(text):
    with pytest.raises(FairbenchError, match="edge between 'a' and 'b'"):
        read(text)


MANY = " ".join(f"n{i}" for i in range(900))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("dag " + "{" * 5000 + "a" + "}" * 5000, "nested more than 20"),
        ("digraph {" + "a -> subgraph {" * 5000, "nested more than 20"),
        ("digraph { a [label=" + "<" * 5000, "nested more than 20"),
        ("digraph { a " + "[" * 5000, "stray"),
        (f"digraph {{ {{{MANY}}} -> {{{MANY}}} }}", "250,000 edges"),
        (f"dag {{ {{{MANY}}} -> {{{MANY}}} }}", "250,000 edges"),
        ("digraph { 0 [label=a]; 1 [label=a] }", "both named 'a'"),
        ("digraph { a -> b } digraph { b -> a }", "goes on after"),
        ("digraph {\n pay-1 -> b }", "line 2, it has a stray '-'"),
        ("mag { a -> b }", "many graphs"),
        ("Graph Nodes:\nage;b\nGraph Edges:\n1. b --> agee", "Did you mean 'age'"),
        ("Graph Nodes:\na;b\nGraph Edges:\n1. a -> b", "is no edge"),
    ],
    ids=lambda text: text[:25],
)
def test_text_that_is_malformed_or_past_a_limit_is_refused(text, message):
    with pytest.raises(FairbenchError, match=message):
        read(text)
