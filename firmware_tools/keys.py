"""RSA-2048 keys, in the PEM files that `imgtool keygen` also makes."""

import os
from pathlib import Path
from typing import Any

from edge import protocol
from edge.signature import PUBLIC_EXPONENT
from host_sdk.errors import UsageError
from host_sdk.unit import Unit

_AnyPath = str | os.PathLike[str]
_BITS = 8 * protocol.KEY_BYTES
_LARGEST_FILE_BYTES = 64 * 1024
PASSPHRASE_VARIABLE = "GAITBELT_KEY_PASSPHRASE"


def create_key(path: _AnyPath) -> None:
    from cryptography.hazmat.primitives import serialization as forms
    from cryptography.hazmat.primitives.asymmetric import rsa

    key = rsa.generate_private_key(PUBLIC_EXPONENT, _BITS)
    phrase = _passphrase()
    protection = forms.BestAvailableEncryption(phrase) if phrase else forms.NoEncryption()
    text = key.private_bytes(forms.Encoding.PEM, forms.PrivateFormat.PKCS8, protection)
    try:
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            file.write(text)
    except FileExistsError:
        raise UsageError(f"{path} exists, and units may depend on it. Choose a new name.") from None


def load_signing_key(path: _AnyPath) -> Any:
    from imgtool.keys import RSA

    key = _load(Path(path))
    if not hasattr(key, "sign"):
        raise UsageError(f"{path} is a public key, which can't sign. Give the private one.")
    return RSA(key)


async def lock_unit(unit: Unit, key: _AnyPath | None) -> None:
    """From now on the unit takes only models signed with this key; None opens it again.

    The file may hold the private or the public key. Only the public one is sent, over the cable.
    """
    modulus = b"" if key is None else _public_numbers(_load(Path(key))).n.to_bytes(_BITS // 8)
    await unit._client.write(protocol.KEY, modulus=modulus)


def _load(path: Path) -> Any:
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives import serialization as forms
    from cryptography.hazmat.primitives.asymmetric import rsa

    advice = "Make one with `gaitbelt key create FILE`."
    try:
        with path.open("rb") as file:
            text = file.read(_LARGEST_FILE_BYTES)
        if b"\0" in text:  # a Windows shell saves redirected text as UTF-16
            text = text.replace(b"\0", b"")
        text = text[max(text.find(b"-----BEGIN"), 0) :]
        if b"PUBLIC KEY" in text:
            key: Any = forms.load_pem_public_key(text)
        else:
            key = forms.load_pem_private_key(text, _passphrase() if b"ENCRYPTED" in text else None)
    except OSError as error:
        raise UsageError(f"The key {path} can't be read: {error.strerror}. {advice}") from error
    except (TypeError, ValueError, UnsupportedAlgorithm) as error:
        if b"ENCRYPTED" in text:
            raise UsageError(f"{path} needs its passphrase in ${PASSPHRASE_VARIABLE}.") from error
        raise UsageError(f"{path} is not a PEM key. {advice}") from error
    is_rsa = isinstance(key, rsa.RSAPrivateKey | rsa.RSAPublicKey)
    if not is_rsa or key.key_size != _BITS or _public_numbers(key).e != PUBLIC_EXPONENT:
        raise UsageError(f"{path} is not an RSA-{_BITS} key, the one kind a unit checks. {advice}")
    return key


def _public_numbers(key: Any) -> Any:
    return (key.public_key() if hasattr(key, "sign") else key).public_numbers()


def _passphrase() -> bytes | None:
    return os.environ.get(PASSPHRASE_VARIABLE, "").encode() or None
