"""Checking a server's TLS certificate, since FFmpeg reports a bad one only as "I/O error"."""

import socket
import ssl
from contextlib import suppress
from urllib.parse import urlsplit

_PORTS = {"https": 443, "rtsps": 322}


def verifying_options() -> dict[str, str]:
    """Return FFmpeg options that verify certificates against this system's CA file.

    FFmpeg's default location for that file is the one on the system where it was built.
    """
    authorities = ssl.get_default_verify_paths().cafile
    return {"tls_verify": "1"} | ({"ca_file": authorities} if authorities else {})


def certificate_problem(url: str, timeout: float) -> str | None:
    """Try a TLS handshake, and return what is wrong with the certificate, or None.

    Nothing of the URL but its host is sent.
    """
    # Any other failure is for the real connection to report.
    with suppress(OSError, ValueError):
        parts = urlsplit(url)
        if parts.scheme in _PORTS and parts.hostname:
            place = parts.hostname, parts.port or _PORTS[parts.scheme]
            context = ssl.create_default_context()
            context.verify_flags &= ~ssl.VERIFY_X509_STRICT  # FFmpeg is not that strict either
            try:
                with socket.create_connection(place, timeout) as connection:
                    context.wrap_socket(connection, server_hostname=parts.hostname).close()
            except ssl.SSLCertVerificationError as error:
                return error.verify_message.rstrip(".")
    return None
