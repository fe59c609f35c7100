"""The key that secures a run's connections.

By default Dask runs code for whoever connects. So each run makes one key and a self-signed certificate, which the
scheduler, the workers and the driver all present and all trust.
"""

from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from distributed import Security

from slopedist.store._files import read_file, replace_file

CERTIFICATE_FILE = "cert.pem"
KEY_FILE = "key.pem"

# The key ends with its run, so the certificate need not. No node's clock can then make it invalid.
_VALID_FROM = datetime(1970, 1, 1, tzinfo=UTC)
_VALID_UNTIL = datetime(9999, 12, 31, tzinfo=UTC)


class Keys(NamedTuple):
    """Both as PEM text."""

    certificate: str
    key: str

    def security(self) -> Security:
        """For any role: it accepts only a peer that has this same key."""
        return Security(
            require_encryption=True,
            tls_ca_file=self.certificate,
            tls_scheduler_cert=self.certificate,
            tls_scheduler_key=self.key,
            tls_worker_cert=self.certificate,
            tls_worker_key=self.key,
            tls_client_cert=self.certificate,
            tls_client_key=self.key,
        )


def new_keys() -> Keys:
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "slopedist")])
    certificate = x509.CertificateBuilder(
        issuer_name=name,
        subject_name=name,
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=_VALID_FROM,
        not_valid_after=_VALID_UNTIL,
    ).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    key_text = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return Keys(certificate=certificate.public_bytes(pem).decode(), key=key_text.decode())


def write_keys(folder: Path) -> None:
    """Write new keys, in a new folder that only this user can enter."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    folder.mkdir(mode=0o700)
    for name, text in zip((CERTIFICATE_FILE, KEY_FILE), new_keys(), strict=True):
        replace_file(folder / name, [text.encode()])
        (folder / name).chmod(0o600)


def read_keys(folder: Path) -> Keys:
    return Keys(certificate=read_file(folder / CERTIFICATE_FILE).decode(), key=read_file(folder / KEY_FILE).decode())
