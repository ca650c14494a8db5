"""The user name and password inside a stream's address."""

import re
from urllib.parse import quote, unquote

from bgsub.media.live.addresses import for_ffmpeg, is_url

HIDDEN = "***"  # what `redact` leaves in a secret's place


def split_login(address: str) -> tuple[str, str, str]:
    """Return the address without its login, the user and the password. Redacted ones are ""."""
    parts = is_url(address) and re.fullmatch(r"(.*?://)([^/@]*)@(.*)", for_ffmpeg(address))
    if not parts:
        return address, "", ""
    user, _, password = map(unquote, parts[2].partition(":"))
    return (
        parts[1] + parts[3],
        "" if user == HIDDEN else user,
        "" if password == HIDDEN else password,
    )


def with_login(address: str, user: str, password: str) -> str:
    """Return `address` with the user and the password in it, percent-encoded."""
    if not (user or password):
        return address
    login = quote(user, safe="") + (f":{quote(password, safe='')}" if password else "")
    return address.replace("://", f"://{login}@", 1)
