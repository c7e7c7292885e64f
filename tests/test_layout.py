"""The rules of docs/architecture.md, read off the source."""

import ast
import re

import pytest
from support import ROOT

SOURCES = {path: ast.parse(path.read_text(encoding="utf-8")) for path in (ROOT / "fairbench").rglob("*.py")}
# Each may import only those before it.
LAYERS = [
    "columns",
    "rules",
    "engines",
    "neural",
    "adapt",
    "estimators",
    "analysis",
    "tables",
    "datasets",
    "methods",
    "runs",
    "runner",
    "report",
    "paper",
    "commands",
]


def package(path):
    return path.relative_to(ROOT / "fairbench").parts[0]


def imports(nodes):
    return {
        node.module.split(".")[1]
        for node in nodes
        if isinstance(node, ast.ImportFrom) and node.module.startswith("fairbench.")
    }


def test_packages_import_in_one_direction():
    for path, tree in SOURCES.items():
        if package(path) in LAYERS:
            later = set(LAYERS[LAYERS.index(package(path)) + 1 :])
            assert not imports(tree.body) & later, path
        if package(path) == "report":
            assert "runner" not in imports(ast.walk(tree)), path


def test_torch_is_imported_only_under_neural_and_that_only_on_use():
    for path, tree in SOURCES.items():
        if package(path) != "neural":
            assert "neural" not in imports(tree.body), path
            assert not re.search(r"^ *(import|from) (torch|zuko|causalflows)\b", ast.unparse(tree), re.MULTILINE), path


def test_no_package_reads_anothers_underscore_members():
    defined = {}
    for path, tree in SOURCES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef) or isinstance(getattr(node, "ctx", None), ast.Store):
                name = getattr(node, "name", None) or getattr(node, "attr", None) or getattr(node, "id", None)
                defined.setdefault(package(path), {"_exit"}).add(name)
    for path, tree in SOURCES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr):
                assert node.attr in defined[package(path)], (path, node.lineno)
            if isinstance(node, ast.ImportFrom):
                assert not any(re.match("_[a-zA-Z]", alias.name) for alias in node.names), (path, node.lineno)


@pytest.mark.parametrize("folder", ["runner", "report"])
def test_the_runner_and_the_report_know_no_dataset_or_method(folder):
    names = {path.stem for group in ("dataset", "method") for path in (ROOT / "configs" / group).glob("*.yaml")}
    words = names - {"table", "sem", "plain", "mixed", "credit", "law", "residuals"}  # also ordinary words
    for path in (ROOT / "fairbench" / folder).rglob("*.*"):
        if path.suffix in (".py", ".html"):
            assert not words & set(re.findall(r"\w+", path.read_text(encoding="utf-8").lower())), path
        if path.suffix == ".py":
            texts = {node.value for node in ast.walk(SOURCES[path]) if isinstance(node, ast.Constant)}
            assert not names & texts, path
