"""Quoted text in a formula is hidden in a plain name, so that nothing in it is ever read as syntax or code."""

import re

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_TOKEN = re.compile(rf"`[^`]*`|{_QUOTED}|[=!]=|.", re.DOTALL)
_HIDDEN = re.compile(r"\b_text_((?:[0-9a-f]{2})*)_\b")
_COMPARISONS = ("==", "!=", "<", ">")


def as_code(formula: str) -> str:
    """Return a formula as formulaic must read it: with text hidden, `**` for `^`, and `I` before a bare comparison.

    >>> as_code("~ (a=='^'):I(x^2)")
    '~ I(a== _text_5e_ ):I(x**2)'
    """
    tokens: list[str] = []
    opened: list[int] = []
    calls: set[int] = set()
    for token in _TOKEN.findall(formula):
        if token == "(":
            if re.search(r"\w\s*$", "".join(tokens)):
                calls.add(len(tokens))
            opened.append(len(tokens))
        elif token == ")" and opened:
            opened.pop()
        elif token in _COMPARISONS and opened and calls.isdisjoint(opened):
            tokens[opened[-1]] = "I("
        elif token == "^":
            token = "**"
        elif token[0] in "'\"" and len(token) > 1:
            text = re.sub(r"""\\(['"\\])""", r"\1", token[1:-1])
            token = f" _text_{text.encode(errors='replace').hex()}_ "
        tokens.append(token)
    return "".join(tokens)


def hidden_texts(code: str) -> dict[str, str]:
    """Return the text that each hiding name in the code stands for."""
    return {found[0]: bytes.fromhex(found[1]).decode(errors="replace") for found in _HIDDEN.finditer(code)}


def as_written(code: str) -> str:
    """Return code with its text in quotes again, in a form that `as_code` reads back."""
    texts = hidden_texts(code)
    return _HIDDEN.sub(lambda found: quoted(texts[found[0]]), code)


def outside_text(written: str, old: str, new: str) -> str:
    """Replace a string wherever it is not in quoted text.

    >>> outside_text("I(ab == 'ab')", "a", "")
    "I(b == 'ab')"
    """
    parts = re.split(rf"(`[^`]*`|{_QUOTED})", written)
    return "".join(part if re.fullmatch(_QUOTED, part) else part.replace(old, new) for part in parts)


def quoted(text: str) -> str:
    """Return text as a formula would spell it."""
    mark = '"' if "'" in text else "'"
    return mark + text.replace("\\", "\\\\").replace(mark, "\\" + mark) + mark
