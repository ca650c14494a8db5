"""A broker's URL, as `--mqtt` takes it."""

import re
from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

from bgsub._errors import InputError

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_FORM = "mqtt://USER:PASSWORD@HOST:PORT/TOPIC, in which only the host is required"
_LONGEST_FIELD = 1000


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    uses_tls: bool = False
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    topic: str | None = None  # the prefix of the camera's topics

    @property
    def name(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"the MQTT broker {host}:{self.port}"


def read_broker(url: str, password: str | None = None) -> Broker:
    """Parse a broker's URL. `password` is used if the URL has none.

    Errors quote no part of the URL, as it may hold a password.
    """
    scheme, rest = url.strip().split("://", 1) if "://" in url else ("mqtt", url.strip())
    if (scheme := scheme.lower()) not in _PORTS:
        raise InputError("--mqtt takes a URL that starts with mqtt:// or mqtts://")
    # People paste passwords without escaping them, so the login runs to the last "@".
    login, _, place = rest.rpartition("@")
    address, _, topic = place.partition("/")
    try:
        parts = urlsplit(f"//{address}")
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
        f"{url}{password}".encode()
    except ValueError:
        host, port = "", None
    is_whole = host and port != 0 and not re.search(r"[\s?#]", address)
    if not is_whole or max(len(url), len(password or "")) > _LONGEST_FIELD:
        raise InputError(f"--mqtt takes a URL of the form {_FORM}")
    topic = unquote(topic).strip("/")
    if re.search(r"^\$|[+#?\x00-\x1f\x7f-\x9f]", topic):
        raise InputError("the topic in --mqtt cannot start with $, or hold +, # or ?")
    user, _, own_password = login.partition(":")
    password = unquote(own_password) or password or None
    if password and not user:
        raise InputError("--mqtt has a password but no user: write mqtt://USER@HOST")
    user_name = unquote(user) or None
    return Broker(
        host, port or _PORTS[scheme], scheme == "mqtts", user_name, password, topic or None
    )
