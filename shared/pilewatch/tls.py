"""TLS for servers and clients. A client always checks the certificate and its name."""

import functools
import ssl
from pathlib import Path


class TlsError(ValueError):
    """A file cannot be used. The message is one line, and names it."""


@functools.cache
def trusting(ca_file: Path | None) -> ssl.SSLContext:
    """A client's context, which trusts the file's authorities alone, or with no file the system's."""
    if ca_file is not None:
        _require_certificate(ca_file)
    return ssl.create_default_context(cafile=ca_file)


def serving(cert_file: Path, key_file: Path) -> ssl.SSLContext:
    """A server's context, for TLS 1.2 and later."""

    def no_passphrase() -> str:
        raise TlsError(f"{key_file} needs a passphrase: give a key that has none")

    _require_certificate(cert_file)
    _require_readable(key_file)
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(cert_file, key_file, no_passphrase)
    except ssl.SSLError as error:
        if error.reason in ("KEY_VALUES_MISMATCH", "KEY_TYPE_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
            raise TlsError(f"{key_file} is not the key of the certificate in {cert_file}") from None
        if error.reason and error.reason.endswith(("TOO_SMALL", "TOO_WEAK")):
            raise TlsError(f"the certificate in {cert_file} is too weak ({error.reason})") from None
        raise TlsError(f"{key_file} holds no private key in PEM form") from None
    return context


def _require_readable(path: Path) -> None:
    try:
        path.open("rb").close()
    except OSError as error:
        raise TlsError(f"{path} cannot be read: {error.strerror}") from None


def _require_certificate(path: Path) -> None:
    _require_readable(path)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
    except ssl.SSLError:
        raise TlsError(f"{path} holds no certificate in PEM form") from None
