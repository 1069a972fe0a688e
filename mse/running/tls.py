"""A key for one run's cluster. A Dask scheduler runs any code that it is sent."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from distributed import Security

_CLOCK_SKEW = timedelta(hours=1)


@contextmanager
def temporary_key(folder: Path, lasting: timedelta) -> Iterator[Path]:
    """A file with a key and its certificate, which only its owner can read.

    Dask's own temporary keys are good for a year.
    """
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "fishery-mse")])
    certificate = x509.CertificateBuilder(
        name, name, key.public_key(), x509.random_serial_number(), now - _CLOCK_SKEW, now + lasting
    ).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    handle, path = tempfile.mkstemp(prefix=".key-", suffix=".pem", dir=folder)  # Mode 0600
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(certificate.public_bytes(pem) + secret)
        yield Path(path)
    finally:
        Path(path).unlink(missing_ok=True)


def security_with(key: Path) -> Security:
    roles = ("client", "scheduler", "worker")
    files = {f"tls_{role}_{part}": str(key) for role in roles for part in ("key", "cert")}
    return Security(require_encryption=True, tls_ca_file=str(key), **files)
