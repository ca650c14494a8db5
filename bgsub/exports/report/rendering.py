"""Rendering the templates in `page` to self-contained HTML."""

import base64
import hashlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from bgsub._text import counted, label_counts
from bgsub.exports.wording import amount_text, day_text, length_text

_FOLDER = Path(__file__).with_name("page")
_FILTERS = amount_text, counted, day_text, label_counts, length_text


def render(template: str, *, styles: Sequence[str], scripts: Sequence[str], **facts: Any) -> str:
    """Render a page with its styles and scripts inlined.

    Every value is escaped. Should that ever fail, the script's hash lets the browser run no other.
    """
    style = _joined(_FOLDER, ["base.css", *styles])
    script = _joined(_FOLDER / "scripts", ["theme.js", *scripts])
    mark = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page = _environment().get_template(template)
    return page.render(style=Markup(style), script=Markup(script), script_mark=mark, **facts)


def render_part(template: str, **facts: Any) -> str:
    """Render a piece of a page, such as one card. Every fact is escaped."""
    return _environment().get_template(template).render(**facts)


def embedded(data: bytes | None, kind: str = "jpeg") -> str | None:
    """Return a picture as a data URL, or None if there is none."""
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}" if data else None


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {each.__name__: each for each in _FILTERS}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def _joined(folder: Path, names: Sequence[str]) -> str:
    """Return the text of these files in `folder`, one after another."""
    return "\n".join((folder / name).read_text("utf-8") for name in names)
