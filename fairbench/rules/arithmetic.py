"""Find a column's formula. Every shape of formula is a weighted sum on some scale, so least squares finds them all."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

import numpy as np

from fairbench.columns.arrays import FloatArray
from fairbench.errors import FairbenchError
from fairbench.rules.evidence import NEAR_MISSES, TYPOS, Evidence, is_beyond_chance, unusual
from fairbench.rules.formula import Formula, quoted
from fairbench.rules.rule import Arithmetic
from fairbench.rules.weighted_sum import exact_sums

_SCREENED_ROWS, _FITTED_ROWS, _FEWEST_ROWS = 2_000, 400, 20
_FEW_INPUTS, _MOST_INPUTS = 6, 40
_SCALES: dict[str, Callable[[FloatArray], FloatArray]] = {
    "{}": lambda x: x,
    "{} ** 2": np.square,
    "log({})": lambda x: np.log(np.abs(x)),
    "log(1 + {})": lambda x: np.log(np.abs(1 + x)),
    "log(100 + {})": lambda x: np.log(np.abs(100 + x)),
    "log(1 / {} - 1)": lambda x: np.log(np.abs(1 / x - 1)),
}
_FACTORS = {"log({})": "{}", "log(1 + {})": "(1 + {})"}


@dataclass(frozen=True)
class _Shape:
    """The column on the scale `own` is a weighted sum of inputs on the `scales`. `text` takes that sum or product."""

    own: str
    scales: tuple[str, ...]
    text: str = "{}"
    is_product: bool = False


_SHAPES = (  # sums and products, then other shapes of whole numbers, then rates and shares
    _Shape("{}", ("{}",)),
    _Shape("log({})", ("log({})",), is_product=True),
    _Shape("{}", ("log({})",)),
    _Shape("{}", ("log(1 + {})",)),
    _Shape("{}", ("{}", "{} ** 2")),
    _Shape("log({})", ("{}",), "exp({})"),
    _Shape("log({})", ("log({})", "log(1 + {})"), is_product=True),
    _Shape("log(1 + {})", ("log({})",), "{} - 1", is_product=True),
    _Shape("log(100 + {})", ("log({})",), "{} - 100", is_product=True),
    _Shape("log(1 / {} - 1)", ("log({})",), "1 / (1 + {})", is_product=True),
)


class FormulaSearch:
    """One inverse of the correlations on each scale tells every column's likely inputs, so no subsets are tried."""

    def __init__(self, evidence: Evidence, inputs: Collection[str]) -> None:
        self.evidence = evidence
        self.names = [name for name, each in evidence.quantities.items() if each.n_values > 1 and name in inputs]
        self._n_rows = max(_SCREENED_ROWS, 10 * len(self.names))
        if not self.names:
            return
        numbers = evidence.numbers(self.names, self._n_rows)
        doubts = np.column_stack([evidence.quantities[n].doubt(numbers[:, j]) for j, n in enumerate(self.names)])
        on_scale = {scale: _rescaled(scale, numbers, doubts) for shape in _SHAPES for scale in shape.scales}
        self._bases = {
            scales: _Basis(*map(np.hstack, zip(*(on_scale[scale] for scale in scales), strict=True)))
            for scales in {shape.scales for shape in _SHAPES}
        }

    def find(self, column: str, barred: Collection[str]) -> Arithmetic | None:
        """Of the formulas without the `barred` columns that the rows bear out, the first exact one, or the first."""
        first, rows = None, self.evidence.head(self._n_rows)
        for rule in self._borne_out(column, barred):
            first = first or rule
            # One more fraction to tune can make any formula exact in these rows.
            is_as_plain = rule.formula.text.count(".") <= first.formula.text.count(".")
            if is_as_plain and rule.near_misses(rows) <= NEAR_MISSES and not rule.has_gaps(rows):
                return rule
        return first

    def _borne_out(self, column: str, barred: Collection[str]) -> Iterator[Arithmetic]:
        own, tried = self.evidence.quantities.get(column), set()
        if own is None or own.n_values < 2 or not self.names:
            return
        for text in self._proposals(column, np.array([name == column or name in barred for name in self.names])):
            if text in tried:
                continue
            tried.add(text)
            try:
                rule = self.evidence.rule(Arithmetic, column, Formula(text, self.names))
            except FairbenchError:  # a huge power, which mimics another shape in numbers that hardly vary
                continue
            yield from filter(self._is_borne_out, (rule, *self._switched_off(rule, barred)))

    def _proposals(self, column: str, is_barred: np.ndarray) -> Iterator[str]:
        own, numbers = self.evidence.quantities[column], self.evidence.numbers([column], self._n_rows)[:, 0]
        if own.n_values == 2 and (numbers == 1).any():  # a product of flags is 1 only where they all are
            inputs = np.nan_to_num(self._bases["{}",].values, nan=1)
            is_factor = (inputs[numbers == 1] == 1).all(axis=0) & np.isin(inputs, (0, 1)).all(axis=0)
            if 1 < len(factors := np.flatnonzero(is_factor & ~is_barred)) <= _FEW_INPUTS:
                yield " * ".join(quoted(self.names[j]) for j in factors)
        # Within the rounding of a very coarse column, any fair guess would pass.
        errors = own.noise(numbers) + own.rounding(numbers) * (own.step < own.spread / 2)
        # A few whole numbers that follow one column in any other way are found as its bands.
        is_coarse = own.n_values <= (50 if own.step >= 1 else 4)
        for shape in _SHAPES[: 2 if is_coarse else 6 if own.step >= 1 else None]:
            basis, (target, error) = self._bases[shape.scales], _rescaled(shape.own, numbers, errors)
            terms, rows = basis.likely_terms(target, np.tile(is_barred, len(shape.scales)))
            if not terms:
                continue
            cells = np.ix_(rows, np.array(terms))
            for found in exact_sums(target[rows], error[rows], basis.values[cells], basis.errors[cells]):
                weights = {}
                for term, weight in sorted((terms[i], weight) for i, weight in found.weights.items()):
                    scale, j = divmod(term, len(self.names))
                    text = _FACTORS[shape.scales[scale]] if shape.is_product else shape.scales[scale]
                    weights[text.format(quoted(self.names[j]))] = weight
                if not shape.is_product:
                    yield shape.text.format(_sum(weights, found.simplest_constant()))
                    continue
                for sign in (1, -1) if own.lowest < 0 else (1,):
                    yield shape.text.format(_product(sign * found.simplest_factor(), weights))

    def _switched_off(self, rule: Arithmetic, barred: Collection[str]) -> Iterator[Arithmetic]:
        """A flag among the factors leaves no trace on the log scale. It is 0 just where the column is."""
        own = self.evidence.numbers([rule.column], self._n_rows)
        if (own == 0).any():
            flags = self._bases["{}",].values
            for j in np.flatnonzero(((flags == (own != 0)) | np.isnan(own + flags)).mean(axis=0) > 0.9):
                if self.names[j] not in (*barred, rule.column, *rule.inputs):
                    factor = f"({rule.formula.text})" if " " in rule.formula.text else rule.formula.text
                    formula = Formula(f"{quoted(self.names[j])} * {factor}", self.names)
                    yield self.evidence.rule(Arithmetic, rule.column, formula)

    def _is_borne_out(self, rule: Arithmetic) -> bool:
        sample, own = self.evidence.sample, self.evidence.quantities[rule.column]
        obeyed = rule.obeyed(sample)
        values, misses = sample[rule.column][~np.isnan(obeyed)], int((obeyed == 0).sum())
        if own.step < own.spread / 20 and len(np.unique(values)) >= _FEWEST_ROWS + 3 * len(rule.inputs):
            # A typo is far off. Misses that are all close are noise, which a true formula does not have.
            near = int(((obeyed == 0) & (rule.misses(sample) < 3 * own.step)).sum())
            return misses <= TYPOS * unusual(values) and near <= max(misses / 2, len(values) / 500)
        choices = len(rule.inputs) * np.log(len(self.names))
        return misses <= TYPOS / 4 * unusual(values) and is_beyond_chance(values, choices)


class _Basis:
    """All inputs on some scales, with NaN where one has no value there."""

    def __init__(self, values: FloatArray, errors: FloatArray) -> None:
        self.values, self.errors, self._is_known = values, errors, ~np.isnan(values)
        self._standard = _standardised(values)
        self._precision = np.linalg.inv(self._standard.T @ self._standard + 1e-7 * np.eye(values.shape[1]))

    def likely_terms(self, target: FloatArray, is_barred: np.ndarray) -> tuple[list[int], np.ndarray]:
        """The terms that add most to all the others, and rows in which they and the target are known."""
        usable = ~np.isnan(target)
        if usable.sum() < _FEWEST_ROWS:
            return [], usable
        standard = _standardised(target[:, None])[:, 0]
        moments, out = standard @ self._standard, np.flatnonzero(is_barred)
        weights, shared = self._precision @ moments, self._precision[:, out]
        removal = np.linalg.solve(shared[out], shared.T)
        weights = weights - weights[out] @ removal
        variances = np.diag(self._precision) - np.einsum("ij,ji->i", shared, removal)
        gains = np.where(is_barred, -1, weights**2 / np.maximum(variances, 1e-9))
        left = max(standard @ standard - weights @ moments, 1e-9)
        count = int(np.clip(np.count_nonzero(gains > left / 10), _FEW_INPUTS, _MOST_INPUTS))
        # Inputs that other rules tie together stand in for each other, so that none of them adds anything.
        closest = np.argsort(-np.where(is_barred, 0, np.abs(moments)), kind="stable")[:2]
        ranked = np.argsort(-gains, kind="stable")[: count if left > 1e-3 else max(count, _MOST_INPUTS // 2)]
        terms: list[int] = []
        for term in dict.fromkeys([*ranked[:2].tolist(), *closest.tolist(), *ranked.tolist()]):
            both = usable & self._is_known[:, term]
            if not is_barred[term] and both.sum() >= max(_FEWEST_ROWS + 3 * len(terms), min(usable.sum() / 8, 100)):
                terms, usable = [*terms, term], both
        return terms, np.flatnonzero(usable)[:_FITTED_ROWS]


def _rescaled(scale: str, numbers: FloatArray, errors: FloatArray) -> tuple[FloatArray, FloatArray]:
    with np.errstate(all="ignore"):
        values = _SCALES[scale](numbers)
        moved = np.abs(_SCALES[scale](numbers + errors) - _SCALES[scale](numbers - errors)) / 2
    return np.where(np.isfinite(moved) & (np.abs(values) < 1e100), values, np.nan), moved


def _standardised(values: FloatArray) -> FloatArray:
    """Columns of length 1 around their mean, which also stands in for blanks."""
    is_known = ~np.isnan(values)
    filled = np.where(is_known, values, 0)
    centred = (filled - filled.sum(axis=0) / np.maximum(is_known.sum(axis=0), 1)) * is_known
    lengths = np.linalg.norm(centred, axis=0)
    return centred / np.where(lengths > 1e-12 * np.abs(filled).sum(axis=0), lengths, np.inf)


def _number(value: float) -> str:
    return f"{value:.15g}"


def _scaled(text: str, size: float) -> str:
    if size == 1:
        return text
    inverse = f"{1 / size:.12g}"
    return f"{text} / {inverse}" if len(inverse) < len(_number(size)) else f"{_number(size)} * {text}"


def _sum(weights: dict[str, float], constant: float) -> str:
    parts = [(weight, _scaled(text, abs(weight))) for text, weight in weights.items()]
    parts.sort(key=lambda part: part[0] < 0)
    if constant:
        parts.insert(0 if parts[0][0] < 0 < constant else len(parts), (constant, _number(abs(constant))))
    text = " ".join(f"{'-' if weight < 0 else '+'} {text}" for weight, text in parts)
    return text[2:] if text[0] == "+" else "-" + text[2:]


def _product(factor: float, powers: dict[str, float]) -> str:
    def raised(name: str, power: float) -> str:
        return name if power == 1 else f"sqrt({name})" if power == 0.5 else f"{name} ** {_number(power)}"

    above = " * ".join(raised(name, power) for name, power in powers.items() if power > 0)
    below = "".join(f" / {raised(name, -power)}" for name, power in powers.items() if power < 0)
    return "-" * (factor < 0) + (_scaled(above + below, abs(factor)) if above else _number(abs(factor)) + below)
