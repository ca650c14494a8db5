"""Whether a server's certificate can be trusted, and if not, why. FFmpeg says only "I/O error"."""

import socket
import ssl
from contextlib import suppress
from urllib.parse import urlsplit

_PORTS = {"https": 443, "rtsps": 322}


def verifying_options() -> dict[str, str]:
    """For FFmpeg, whose own idea of where the authorities are is that of its builder's system."""
    authorities = ssl.get_default_verify_paths().cafile
    return {"tls_verify": "1"} | ({"ca_file": authorities} if authorities else {})


def certificate_problem(url: str, timeout: float) -> str | None:
    """What a handshake shows to be wrong with it. Nothing of the URL but its host is sent."""
    # Any other failure is for the real connection to report.
    with suppress(OSError, ValueError):
        parts = urlsplit(url)
        if parts.scheme in _PORTS and parts.hostname:
            place = parts.hostname, parts.port or _PORTS[parts.scheme]
            context = ssl.create_default_context()
            context.verify_flags &= ~ssl.VERIFY_X509_STRICT  # FFmpeg asks no more either
            try:
                with socket.create_connection(place, timeout) as connection:
                    context.wrap_socket(connection, server_hostname=parts.hostname).close()
            except ssl.SSLCertVerificationError as error:
                return error.verify_message.rstrip(".")
    return None
