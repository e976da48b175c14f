"""Pieces of HTML. All that is passed in is text, and is escaped here."""

from collections.abc import Iterable, Sequence
from html import escape


def text(value: object) -> str:
    # A file's name may hold bytes that are no UTF-8.
    return escape(str(value).encode("utf-8", "replace").decode())


def bullets(title: str, items: Sequence[str], name: str) -> str:
    """A titled list with the id `name`; nothing if it is empty."""
    if not items:
        return ""
    lines = "".join(f"<li>{text(item)}</li>" for item in items)
    return f'<div id="{name}"><h2>{text(title)}</h2><ul>{lines}</ul></div>'


def definitions(pairs: Iterable[tuple[str, str]]) -> str:
    return "\n".join(f"<div><dt>{text(a)}</dt><dd>{text(b)}</dd></div>" for a, b in pairs)


def table(title: str, headers: Iterable[str], rows: Sequence[Sequence[str]]) -> str:
    """A titled table; nothing if it has no rows."""
    if not rows:
        return ""
    head = "".join(f'<th scope="col">{text(header)}</th>' for header in headers)
    cells = ("".join(f"<td>{text(cell)}</td>" for cell in row) for row in rows)
    body = "\n".join(f"<tr>{row}</tr>" for row in cells)
    return (
        f'<div class="listing"><h3>{text(title)}</h3><div class="scroll" tabindex="0">'
        f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div></div>"
    )


def quantity(value: float, unit: str) -> str:
    """Like `2.4 GHz`, from a value in that unit."""
    for prefix, factor in (("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if value >= factor:
            return f"{value / factor:.6g} {prefix}{unit}"
    return f"{value:.6g} {unit}"
