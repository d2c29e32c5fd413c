"""Turn a file's bytes into plain text, whichever editor or system saved it."""

import gzip
import io
import json
import re
import zlib

from qiskit_bch._frontend.reading import limits
from qiskit_bch._frontend.reading.errors import ReadError

# Not Unicode normalisation, which would turn 10² into 102.
_PLAIN_FORMS = {
    "\n": "\r\v\f\x85\u2028\u2029",
    " ": "\x1c\x1d\x1e\x1f\xa0\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B))),
    "-": "\u2010\u2011\u2012\u2013\u2212\uff0d",
    "*": "×·⋅∗",
    '"': "“”„",
    "'": "‘’",
    "": "\u200b\u200e\u200f\u2060\ufeff",
}
_MARKDOWN_FENCE = re.compile(r"^```[a-z]*+ *+$", re.MULTILINE)
_PACKED_SIGNATURES = (b"PK\x03\x04", b"\x1f\x8b", b"BZh9", b"\xfd7zXZ")


def check_size(size: int, what: str) -> None:
    """Refuse ``size`` bytes of text if they pass the limit."""
    if size > limits.MAX_BYTES:
        raise ReadError(f"{what} is larger than the limit of {limits.MAX_BYTES / 2**20:g} MiB")


def unpack(data: bytes) -> bytes:
    """Undo gzip compression, if there is any."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise ReadError(f"the gzip data is damaged: {error}") from None
    check_size(len(data), "the unpacked file")
    return data


def decode(data: bytes) -> str:
    """Decode the text, and give line ends, spaces, signs and quotes their ASCII forms."""
    if data.startswith(_PACKED_SIGNATURES):
        raise ReadError("this is an archive or a workbook; unpack it, or save the sheet as CSV")
    # Terms are ASCII, so a legacy code page need not be guessed: its other bytes are harmless in
    # a comment and an error in a term.
    text = data.decode(json.detect_encoding(data), errors="replace")
    if "\0" in text or data.startswith(b"\x80"):
        raise ReadError("this is binary data; only text, gzipped text and plain HDF5 are read")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").removesuffix("\x1a")
    for plain, forms in _PLAIN_FORMS.items():
        for form in forms:
            text = text.replace(form, plain)
    return _MARKDOWN_FENCE.sub("", text)
