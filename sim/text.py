"""Users' text: decoding it however it was saved, and showing it safely."""

import codecs
import re

from sim.errors import InputError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_WIDE = ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
_LEGACY = [
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950", "euc_jp", "koi8_r", "cp866", "cp850", "mac_roman"),
]
# Read as cp1252, other scripts give runs of accented letters, or signs in the middle of words.
_NOT_WESTERN = re.compile(r"[À-ÿ]{3}|[^\x00-\x7f\xa0]{4}|[A-Za-z][¡-¬¯¶¸¹³¼-¿ƒ†‡ˆ‰‹›„‚][a-z]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


class Percentage(float):
    """A share that was written with a percent sign, so that a heading's % does not count again."""


def decode(data: bytes, source: str) -> str:
    """The text of a file, without byte-order mark and with "\\n" for every line end.

    `source` names the file in the error that bytes which are not text raise.
    """
    return decode_and_guess(data, source)[0]


def decode_and_guess(
    data: bytes, source: str, encoding: str | None = None
) -> tuple[str, str | None]:
    """The text as `decode` gives it, and the name of its code page if that had to be guessed."""
    text, guess = _decode(data) if encoding is None else (_as_told(data, source, encoding), None)
    if text is None or "\0" in text:
        raise InputError(source, "is not a text file, or is damaged", "save it as UTF-8 text")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), guess


def _as_told(data: bytes, source: str, encoding: str) -> str:
    try:
        text = data.decode(encoding)
        text.encode()  # escape codecs can give halves of characters
    except UnicodeError:
        text = "\0"
    except (LookupError, ValueError):
        raise InputError(
            "encoding",
            f"{encoding!r} is not known",
            "give one such as utf-8, cp1252, gbk or shift_jis",
        ) from None
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if "\0" in text or (marked and text.lstrip("\ufeff") != (_attempt(data, marked) or " ")[1:]):
        raise InputError(source, f"is not {encoding} text", "set encoding to another, or omit it")
    return text


def _decode(data: bytes) -> tuple[str | None, str | None]:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return _attempt(data, encoding), None
    if b"\0" in data:
        return _wide(data), None
    text = _attempt(data, "utf-8")
    return _legacy(data) if text is None else (text, None)


def _attempt(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _wide(data: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark: only the right reading shows digits and punctuation."""
    readings = [text for name in _WIDE if (text := _attempt(data, name)) and "\0" not in text]
    best = max(readings, key=_ascii_share, default="")
    return best if best and _ascii_share(best) > 0.1 else None


def _ascii_share(text: str) -> float:
    return len(text.encode("ascii", "ignore")) / len(text)


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _legacy(data: bytes) -> tuple[str | None, str]:
    mixed = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY_BYTE.findall(mixed))
    if len(re.findall(r"[^\x00-\x7f]", mixed)) >= 3 * strays:  # UTF-8 with a little pasted in
        return _STRAY_BYTE.sub(_as_western, mixed), "utf-8"
    western = _attempt(data, "cp1252")
    if western is not None and not _NOT_WESTERN.search(western):
        return western, "cp1252"
    from charset_normalizer import from_bytes

    # Lines of plain ASCII say nothing about the code page, and would drown those that do.
    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())
    for guess in from_bytes(sample, cp_isolation=_LEGACY):
        if (text := _attempt(data, guess.encoding)) is not None:
            return text, guess.encoding
    return western, "cp1252"


def printable(text: str) -> str:
    """A user's text on one line, with control characters written out and no-break spaces plain."""
    text = text.replace("\xa0", " ").replace("\u202f", " ")
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
