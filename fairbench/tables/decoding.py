"""From a text file's bytes to its text."""

import codecs
import re
import unicodedata
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path

from charset_normalizer import from_bytes

from fairbench.errors import FairbenchError
from fairbench.tables.table import option

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The commonest first, which wins a tie.
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp1255", "cp1256"),
    *("cp932", "gbk", "cp949", "cp950", "cp874", "mac_roman", "cp850"),
)


def decode(path: Path, encoding: str | None, expected: Iterable[str] = ()) -> tuple[str, str]:
    """The text, and how its encoding was found. `expected` are words that it should contain."""
    raw = path.read_bytes()
    if raw.startswith((b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise FairbenchError(f"{path} is a workbook, archive or Parquet file, not text. Give it its right extension.")
    marked = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    name = marked or encoding or _utf16_without_mark(raw) or "utf-8"
    try:
        text, how = raw.decode(name), name.replace("-sig", " with a byte-order mark")
    except LookupError:
        raise FairbenchError(f"Unknown encoding {name!r}. Use a name such as utf-8, utf-16 or cp1252.") from None
    except UnicodeError as error:
        line = raw[: getattr(error, "start", 0)].count(b"\n") + 1
        if name != "utf-8" or encoding or _is_mostly_utf8(raw):
            raise FairbenchError(
                f"{path}, line {line}: the text is not all {name}. Save it as UTF-8; "
                "for a table, --encoding names another encoding."
            ) from None
        name = _code_page(path, raw, expected)
        text, how = raw.decode(name), f"{name} (a guess: if letters look wrong, give --encoding)"
    text = text.rstrip("\x1a\0").lstrip("\ufeff")
    if "\0" in text:
        raise FairbenchError(f"{path} holds NUL bytes, so it is damaged or not text. Save it again as UTF-8.")
    return text, how


def _utf16_without_mark(raw: bytes) -> str | None:
    even, odd = raw[0:4000:2].count(0), raw[1:4000:2].count(0)
    if max(even, odd) < max(min(len(raw), 4000) / 10, 4 * min(even, odd)):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _is_mostly_utf8(raw: bytes) -> bool:
    """A file that mixes UTF-8 with stray bytes would be garbled by any code page."""
    foreign = re.findall(r"[^\x00-\x7f]", raw.decode("utf-8", "replace"))
    return foreign.count("\ufffd") < len(foreign) / 3


def _code_page(path: Path, raw: bytes, expected: Iterable[str]) -> str:
    """The page that yields most of the expected words; among those, the one whose text looks least garbled."""
    sample = b"\n".join(list(dict.fromkeys(line for line in raw.splitlines() if not line.isascii()))[:2000])
    words = [word.casefold() for word in expected if not word.isascii()]
    ranks = {}
    for name in _CODE_PAGES:
        try:
            raw.decode(name)
            text = sample.decode(name)
        except UnicodeError:
            continue
        ranks[name] = (-sum(word in text.casefold() for word in words), _oddities(text))
    if not ranks:
        raise FairbenchError(f"{path}: the encoding cannot be told. Give {option('encoding', 'cp1252')}.")
    best = [name for name, rank in ranks.items() if rank == min(ranks.values())]
    # Digits and delimiters dilute its measures, so the library sees only the words in question.
    foreign_words = b" ".join(re.findall(rb"[A-Za-z\x80-\xff]*[\x80-\xff][@-~\x80-\xff]*", sample))
    judged = None if best[0] == "cp1252" else from_bytes(foreign_words, cp_isolation=best).best()
    return judged.encoding if judged else best[0]


def _oddities(text: str) -> int:
    """Count what real words seldom have: symbols beside letters, mixed scripts, long runs of accents."""
    count = 0
    for word in re.findall(r"[A-Za-z]*[^\x00-\x7f][A-Za-z\x80-\U0010ffff]*", text):
        scripts = {unicodedata.name(letter, "?").split()[0] for letter in word if letter.isalpha()}
        symbols = [sign for sign in word if not sign.isalpha() and sign not in "’‘“”„«»–—…\xa0€°"]
        count += bool(symbols and scripts) + ("LATIN" in scripts and len(scripts) > 1)
        count += scripts == {"LATIN"} and bool(re.search(r"[^\x00-\x7f]{4}", word))
        count += any(first.islower() and second.isupper() and not second.isascii() for first, second in pairwise(word))
    return count
