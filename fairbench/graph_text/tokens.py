"""The words and signs that DOT and dagitty share. Reading them takes time in proportion to the text."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from fairbench.errors import FairbenchError

MAX_DEPTH = 20
COMMENT = r"/\*.*?(?:\*/|\Z)|(?://|#)[^\n\r]*"
_TOKEN = re.compile(
    rf"(?P<blank>[\s\ufeff]+|{COMMENT})"
    r'|"(?P<quoted>(?:[^"\\]|\\.)*+)"'
    r"|(?P<word>(?<!\w)-?[\d.]++(?:[eE][-+]?\d+)?(?!\w)|(?:[\w.]|[^\x00-\x7f\s“”←→↔])+)"
    r"|(?P<sign>[<@-]-[>@]|@--|->|<-|--|.)",
    re.DOTALL,
)
_ANGLES = re.compile("[<>]")
_NO = ("no", "false", "0", "")


@dataclass(frozen=True)
class Token:
    kind: str  # word, quoted, sign or end
    text: str
    start: int

    @property
    def is_name(self) -> bool:
        return self.kind in ("word", "quoted")


class Tokens:
    """A cursor over a text. `language` and `example` are for messages."""

    def __init__(self, text: str, language: str, example: str) -> None:
        self._text, self._language, self._example = text, language, example
        self._rest = self._scan()
        self.next = next(self._rest)

    def pop(self) -> Token:
        token, self.next = self.next, next(self._rest, self.next)
        return token

    def take(self, *texts: str) -> str | None:
        """Step over the next token if it is one of these signs or keywords. In quotes it is neither."""
        if self.next.kind in ("word", "sign") and self.next.text.casefold() in texts:
            return self.pop().text.casefold()
        return None

    def is_at(self, sign: str) -> bool:
        return (self.next.kind, self.next.text) == ("sign", sign)

    def name(self) -> str:
        if not self.next.is_name:
            raise self.stray()
        text = self.pop().text
        while self.take("+"):
            if self.next.kind != "quoted":
                raise self.stray()
            text += self.pop().text
        return text

    def attributes(self) -> dict[str, str]:
        """Any lists such as [latent, pos="1,2"]. A key without a value is true."""
        found = {}
        while self.take("["):
            while not self.take("]"):
                if not self.take(",", ";"):
                    key = self.name().casefold()
                    found[key] = self.name() if self.take("=") else "true"
        return found

    def finish(self) -> None:
        while self.take(";"):
            pass
        if self.next.kind != "end":
            raise self.error(f"it goes on after its last brace, with {self.next.text[:40]!r}", "Keep one graph.")

    def stray(self) -> FairbenchError:
        if self.next.kind == "end":
            return self.error("it lacks a closing brace or bracket", "Add it.")
        mend = f"Write it as {self._example}, with quotes around a name that has signs or spaces."
        return self.error(f"it has a stray {self.next.text[:40]!r}", mend)

    def error(self, problem: str, mend: str) -> FairbenchError:
        line = self._text.count("\n", 0, self.next.start) + 1
        return FairbenchError(f"The graph's text is not valid {self._language}: at line {line}, {problem}. {mend}")

    def _scan(self) -> Iterator[Token]:
        position, depth = 0, 0
        while match := _TOKEN.match(self._text, position):
            kind, start, position = str(match.lastgroup), match.start(), match.end()
            text = match[kind]
            if kind == "quoted":
                text = re.sub(r'\\(?:(["\\])|\r?\n)', r"\1", text)
            elif kind == "sign" and text == "<" and self._language == "DOT":
                position = self._end_of_html(start)
                kind, text = "quoted", re.sub("<[^<>]*>", "", self._text[start + 1 : position - 1])
            elif kind == "sign":
                depth += (text == "{") - (text == "}")
                _check_depth(depth)
            if kind != "blank":
                yield Token(kind, text, start)
        yield Token("end", "", len(self._text.rstrip()))

    def _end_of_html(self, start: int) -> int:
        depth = 0
        for angle in _ANGLES.finditer(self._text, start):
            depth += 1 if angle[0] == "<" else -1
            _check_depth(depth)
            if not depth:
                return angle.end()
        return len(self._text)


def is_set(attributes: dict[str, str], *flags: str) -> bool:
    """Whether any of these flags is given, and not as false."""
    return any(attributes.get(flag, "").casefold() not in _NO for flag in flags)


def _check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise FairbenchError(f"The graph's text is nested more than {MAX_DEPTH} deep, which is the limit. Flatten it.")
