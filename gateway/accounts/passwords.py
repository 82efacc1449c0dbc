"""Password hashes: scrypt (RFC 7914) in the PHC string format."""

import base64
import hashlib
import hmac
import re
import secrets
import unicodedata

_LOG2_COST, _BLOCK_SIZE, _PARALLELISM = 14, 8, 1  # 16 MiB for each hash in progress
_MAX_WORK_BYTES = 128 * 2**20
_MAX_COMPOSED_CHARACTERS = 512  # composing can take quadratic time
_HASH = re.compile(
    r"\$scrypt\$ln=([1-9]|1\d),r=([2-9]|[12]\d|3[0-2]),p=([1-9])"
    r"\$([A-Za-z0-9+/]{22})\$([A-Za-z0-9+/]{43})"
)
_PREFIX = f"$scrypt$ln={_LOG2_COST},r={_BLOCK_SIZE},p={_PARALLELISM}"
# Checked for a name that does not exist, so that the time taken does not reveal it.
DECOY_HASH = f"{_PREFIX}${'A' * 22}${'A' * 43}"


def composed(text: str) -> str:
    """A name or password in Unicode's form C, whichever way its accents were typed (RFC 7617)."""
    return unicodedata.normalize("NFC", text) if len(text) <= _MAX_COMPOSED_CHARACTERS else text


def hash_password(password: str) -> str:
    salt = secrets.token_bytes(16)
    digest = _scrypt(password, salt, _LOG2_COST, _BLOCK_SIZE, _PARALLELISM)
    return f"{_PREFIX}${_encode(salt)}${digest}"


def is_hash(text: str) -> bool:
    """Whether this is a hash that can be checked with bounded time and memory."""
    match = _HASH.fullmatch(text)
    return match is not None and 128 * int(match[2]) << int(match[1]) <= _MAX_WORK_BYTES


def matches(password: str, stored_hash: str) -> bool:
    match = _HASH.fullmatch(stored_hash)
    if not match:
        return False
    salt = base64.b64decode(match[4] + "==")
    digest = _scrypt(password, salt, int(match[1]), int(match[2]), int(match[3]))
    return hmac.compare_digest(digest, match[5])


def _scrypt(password: str, salt: bytes, log2_cost: int, block_size: int, parallelism: int) -> str:
    digest = hashlib.scrypt(
        composed(password).encode(errors="surrogatepass"),
        salt=salt,
        n=1 << log2_cost,
        r=block_size,
        p=parallelism,
        maxmem=2 * _MAX_WORK_BYTES,
        dklen=32,
    )
    return _encode(digest)


def _encode(data: bytes) -> str:
    return base64.b64encode(data).decode().rstrip("=")
