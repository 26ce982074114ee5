"""The key and certificate by which a farm's scheduler and workers know each other."""

from __future__ import annotations

import datetime
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

NAME = "dask-internal"
# Dask's own is valid only from now on, so a worker whose clock is behind would reject it.
# The dates need guard nothing, since the key is new for each run and is not kept.
FIRST_DAY, LAST_DAY = datetime.datetime(1970, 1, 1), datetime.datetime(9999, 1, 1)


def security_settings() -> dict[str, Any]:
    """For Dask's Security: one new key, with a certificate that it has signed itself."""
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, NAME)])
    serial = x509.random_serial_number()
    unsigned = x509.CertificateBuilder(name, name, key.public_key(), serial, FIRST_DAY, LAST_DAY)
    unsigned = unsigned.add_extension(x509.SubjectAlternativeName([x509.DNSName(NAME)]), False)
    pem, form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    certificate = unsigned.sign(key, hashes.SHA256()).public_bytes(pem).decode()
    secret = key.private_bytes(pem, form, serialization.NoEncryption()).decode()
    settings = {"require_encryption": True, "tls_ca_file": certificate}
    for role in ("client", "scheduler", "worker"):
        settings |= {f"tls_{role}_key": secret, f"tls_{role}_cert": certificate}
    return settings
