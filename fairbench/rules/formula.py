"""Arithmetic on columns. The text is parsed into a tree of known operations, and is never run as code."""

import ast
import re
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from fairbench.columns.arrays import FloatArray
from fairbench.errors import FairbenchError, listing, nearest

_MOST_TOKENS, _MOST_POWER = 300, 100
_NAME = r"[^\W\d][\w.]*"
_TOKEN = re.compile(
    rf"`(?P<quoted>(?:[^`]|``)*)`|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<function>{_NAME})(?=\s*\()|(?P<name>{_NAME})|(?P<sign>\*\*|//|[<>=!]=|[-+*/^%(),<>])|(?P<stray>\S)"
)
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_OF_ONE = {name: getattr(np, name) for name in ("abs", "ceil", "exp", "floor", "log", "log10", "log1p", "log2", "sqrt")}
_OF_SEVERAL = {"max": np.maximum, "min": np.minimum}
_FUNCTIONS = (*_OF_ONE, *_OF_SEVERAL, "round")


def quoted(name: object) -> str:
    """A column's name as a formula has it."""
    return str(name) if re.fullmatch(_NAME, str(name)) else "`" + str(name).replace("`", "``") + "`"


class Formula:
    """`inputs` are those of the `columns` that the text names. Letter case only tells columns apart."""

    def __init__(self, text: str, columns: Iterable[str]) -> None:
        self.text = " ".join(text.splitlines()).strip()
        self._names: list[str] = []
        tokens = list(_TOKEN.finditer(text[: 100 * _MOST_TOKENS]))
        if len(tokens) > _MOST_TOKENS or len(text) > 100 * _MOST_TOKENS:
            raise self._error(f"has more than {_MOST_TOKENS} parts. Split it over several columns")
        known = list(columns)
        # Python's parser sees only numbers, signs and names of our own making.
        source = " ".join(self._translate(token, known) for token in tokens)
        try:
            self._tree = ast.parse(source, mode="eval").body
        except (SyntaxError, RecursionError, MemoryError):
            raise self._not_arithmetic() from None
        self.inputs = tuple(self._names)
        self._check(self._tree)
        if not self.inputs:
            raise self._error("names no column. Write it in terms of other columns")

    def __call__(self, numbers: Mapping[str, FloatArray]) -> FloatArray:
        """NaN where an input is missing, or the result is no finite number."""
        with np.errstate(all="ignore"):
            values = self._value(self._tree, numbers)
        is_blank = np.any([np.isnan(numbers[name]) for name in self.inputs], axis=0)
        return np.where(np.isfinite(values) & ~is_blank, values, np.nan)

    def as_line(self) -> tuple[dict[str, float], float] | None:
        """Each input's weight and the constant, if it is a weighted sum."""
        size = len(self.inputs)
        probes = np.vstack([np.zeros(size), np.eye(size), np.random.default_rng(0).standard_cauchy((50, size)) * 1e3])
        values = self(dict(zip(self.inputs, probes.T, strict=True)))
        weights = values[1 : size + 1] - values[0]
        if not np.allclose(values, values[0] + probes @ weights):
            return None
        return dict(zip(self.inputs, weights.tolist(), strict=True)), float(values[0])

    def _translate(self, token: re.Match[str], columns: list[str]) -> str:
        kind, text = token.lastgroup, token[str(token.lastgroup)]
        if kind == "stray":
            raise self._not_arithmetic()
        if kind == "number":
            if np.isinf(float(text)):
                raise self._error("has a number that is too large. Use a smaller one")
            return repr(float(text))
        if kind == "sign":
            return text.replace("^", "**")
        if kind == "function":
            if text.lower() not in _FUNCTIONS:
                raise self._error(f"calls {text!r}, which is no function. Use one of {listing(_FUNCTIONS)}")
            return text.lower()
        text = text.replace("``", "`")
        matches = [name for name in columns if str(name) == text]
        matches = matches or [name for name in columns if str(name).casefold() == text.casefold()]
        if len(matches) != 1:
            raise self._error(
                f"names {text!r}, which is not in the graph. A name with spaces or signs goes in `backticks`. "
                + nearest(text, columns, "Variables").removesuffix(".")
            )
        if matches[0] not in self._names:
            self._names.append(matches[0])
        return f"v{self._names.index(matches[0])}"

    def _check(self, node: ast.expr) -> None:
        match node:
            case ast.Constant() | ast.Name():
                parts = []
            case ast.UnaryOp(operand=operand):
                parts = [operand]
            case ast.BinOp(left=left, right=right) | ast.Compare(left=left, comparators=[right]):
                parts = [left, right]
            case ast.Call(func=ast.Name(id=name), args=[_, *more], keywords=[]) if (
                (name in _OF_ONE and not more)
                or (name in _OF_SEVERAL and more)
                or (name == "round" and len(more) < 2 and not any(map(_has_inputs, more)))
            ):
                parts = node.args
            case _:
                raise self._not_arithmetic()
        for part in parts:
            self._check(part)
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow) and not _has_inputs(node.right):
            with np.errstate(all="ignore"):
                if not abs(self._value(node.right, {})) <= _MOST_POWER:
                    raise self._error(f"has a power beyond {_MOST_POWER}. Use a smaller one")

    def _value(self, node: ast.expr, numbers: Mapping[str, FloatArray]) -> Any:
        match node:
            case ast.Constant(value=value):
                return value
            case ast.Name(id=name):
                return numbers[self._names[int(name[1:])]]
            case ast.UnaryOp(op=op, operand=operand):
                return _OPERATORS[type(op)](self._value(operand, numbers))
            case ast.BinOp(left=left, op=sign, right=right):
                return _OPERATORS[type(sign)](self._value(left, numbers), self._value(right, numbers))
            case ast.Compare(left=left, ops=[test], comparators=[right]):
                return 1.0 * _OPERATORS[type(test)](self._value(left, numbers), self._value(right, numbers))
        assert isinstance(node, ast.Call) and isinstance(node.func, ast.Name)
        name, values = node.func.id, [self._value(part, numbers) for part in node.args]
        if name == "round":
            scale = np.power(10.0, values[1] if values[1:] else 0)
            return np.round(values[0] * scale) / scale
        return reduce(_OF_SEVERAL[name], values) if name in _OF_SEVERAL else _OF_ONE[name](*values)

    def _not_arithmetic(self) -> FairbenchError:
        return self._error(
            f"is not arithmetic. Use columns, numbers, brackets, + - * / // % **, one comparison at a time, and "
            f"{listing(_FUNCTIONS)}. A name with spaces or signs goes in `backticks`"
        )

    def _error(self, problem: str) -> FairbenchError:
        shown = self.text if len(self.text) <= 80 else self.text[:77] + "..."
        return FairbenchError(f"The formula {shown!r} {problem}.")


def _has_inputs(node: ast.expr) -> bool:
    return any(isinstance(each, ast.Name) and each.id not in _FUNCTIONS for each in ast.walk(node))
