"""Telling cameras, streams and files apart, and keeping the secrets in a URL out of sight."""

import os
import re
from bisect import bisect
from collections.abc import Iterator
from urllib.parse import quote

_SCHEME = r"[a-zA-Z][a-zA-Z0-9+.-]+://"
_HOST = r"(?:\[[^]]*\]|[^:/?#@\s]*)"
_HIDDEN = "***"
_MOST_WORDS = 12  # in a file name that a line quotes

# People paste passwords without escaping them, so one may hold "/", "#", "@" or a space. It is
# taken to run to the last "@", as hiding too much does no harm.
_LOGINS = (
    re.compile(rf"({_SCHEME}[^:/\s]*:).+@"),
    re.compile(rf"({_SCHEME})[^:/\s]+@(?![^/\s]*@)"),  # a token in place of the user's name
    re.compile(r"([\w.@-]{2}:)(?![/\\\s])\S+@"),  # the scheme is missing or mistyped
)
# Many cameras take the login in the query, and some in the path: /user=admin_password=x_channel=1
_SECRET_FIELD = re.compile(
    r"([?&/;_](?:p|[a-z-]*(?:pas|pass|passw[a-z]*|passphrase|pwd?|psw|token|secret|key|auth[a-z]*"
    r"|sig|signature|credential))=)[^&\s]*?(?=&|[:;,']?(?:\s|$))",
    re.IGNORECASE,
)


def redact(text: str) -> str:
    """Replace passwords and tokens with `***` in a URL, or in a line that quotes one.

    The name of an existing file or folder is left alone, even if it looks like a login.
    """
    hidden = _without_secrets(text)
    if hidden == text or "://" in text:
        return hidden
    for start, end in _possible_names(text):
        name = text[start:end]
        if _without_secrets(name) != name and os.path.lexists(name):
            return redact(text[:start]) + name + redact(text[end:])
    return hidden


def _possible_names(text: str) -> Iterator[tuple[int, int]]:
    """Yield the spans that could be a file name: the whole text, and each run of a few words.

    Each run is given with and without the punctuation around it.
    """
    yield 0, len(text)
    starts = [found.start() for found in re.finditer(r"(?<![^\s'\"(])\S", text)]
    ends = [found.end() for found in re.finditer(r"\S(?=[:;,.'\")]*(?:\s|$))", text)]
    for start in starts:
        first = bisect(ends, start)
        yield from ((start, end) for end in reversed(ends[first : first + _MOST_WORDS]))


def _without_secrets(text: str) -> str:
    """Return `text` with the logins and secret fields of its URLs hidden."""
    # Fields come first, or an "@" in one would be taken for the end of a login.
    hidden = _SECRET_FIELD.sub(rf"\1{_HIDDEN}", text)
    if hidden.count("@") < text.count("@") and re.search(rf"{_SCHEME}[^:/\s]*:(?!\d+[/?])", text):
        # The "@" may be in a field or end a login, so hide all from the password to the URL's end.
        hidden = re.sub(rf"({_SCHEME}[^:/\s]*:)(.*@)?\S*", rf"\1{_HIDDEN}", text)
        hidden = _SECRET_FIELD.sub(rf"\1{_HIDDEN}", hidden)
    for login in _LOGINS:
        hidden = login.sub(rf"\1{_HIDDEN}@", hidden)
    return hidden


def is_url(text: str) -> bool:
    return re.match(_SCHEME, text) is not None


def is_camera(text: str) -> bool:
    """Return whether `text` is a camera's number or the path of a video device."""
    return re.fullmatch(r"[0-9]+|/dev/(video|v4l/).*", text) is not None


def is_live_address(text: str) -> bool:
    """Return whether this names a camera or a stream, rather than a file."""
    return is_camera(text) or is_url(text)


def for_ffmpeg(url: str) -> str:
    """Return the URL with a lower-case scheme, and with the delimiters in its login escaped."""
    scheme, rest = url.split("://", 1)
    starts_with_host = re.match(rf"{_HOST}(:[0-9]+)?(/|\?|$)", rest)
    # An "@" in the value of a query's field does not end a login.
    login = re.match(r"((?:(?![?&][\w-]+=).)*)@(.*)", rest) or re.match(r"(.*)@(.*)", rest)
    if login and not starts_with_host:
        rest = f"{quote(os.fsencode(login[1]), safe=':%')}@{login[2]}"
    return f"{scheme.lower()}://{rest}"
