"""Downloads that come packed: a zip of one file, gzip, and the zip that a workbook is."""

import gzip
import io
import zipfile
import zlib

from pfar_engine.errors import PfarError
from pfar_engine.files.limits import ReadLimits
from pfar_engine.files.wording import listed

_ZIP, _GZIP, _XLS = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error),
    *(EOFError, OSError, RuntimeError, ValueError, OverflowError),
)
_MOST_MEMBERS = 10_000


def unpack(data: bytes, limits: ReadLimits) -> tuple[bytes, bool]:
    """The file inside one layer of packing, and whether it is a workbook."""
    try:
        if data.startswith(_GZIP):
            with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
                data = stream.read(limits.max_upload_bytes + 1)
        elif data.startswith(_ZIP) and not _is_workbook(data, limits):
            data = _only_member(data, limits)
        limits.require("max_upload_bytes", len(data), "The unpacked size of the file in bytes")
        return data, data.startswith(_XLS) or (data.startswith(_ZIP) and _is_workbook(data, limits))
    except PfarError:
        raise
    except _DAMAGE:
        raise PfarError(
            "unreadable-file",
            "The archive or workbook is damaged, cut short or locked. Download or save it again, "
            "without a password.",
        ) from None


def _is_workbook(data: bytes, limits: ReadLimits) -> bool:
    if data.count(b"PK\x01\x02") > _MOST_MEMBERS:
        raise PfarError(
            "limit-exceeded",
            f"The archive has more than {_MOST_MEMBERS:,} members. Send the one file to read.",
        )
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.require("max_unpacked_bytes", size, "The unpacked size of the file in bytes")
        return not {"[Content_Types].xml", "content.xml"}.isdisjoint(archive.namelist())


def _only_member(data: bytes, limits: ReadLimits) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [
            member
            for member in archive.infolist()
            if member.file_size and not member.filename.startswith("__MACOSX")
        ]
        if len(members) != 1:
            raise PfarError(
                "unreadable-file",
                f"The archive holds {len(members)} files "
                f"({listed([member.filename for member in members])}). Unpack it and send one.",
            )
        # Only deflate lets a read stop at a size, whatever the member claims about itself.
        if members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise PfarError(
                "unreadable-file", "The archive's compression is not deflate. Send it unpacked."
            )
        limits.require("max_upload_bytes", members[0].file_size, "The unpacked size in bytes")
        with archive.open(members[0]) as stream:
            return stream.read(limits.max_upload_bytes + 1)
