"""Zip archives, unpacked in memory and within the limit on a file's size."""

import io
import zipfile
from collections.abc import Callable

from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_FILE_BYTES
from deap_wsn.io.reading.files import check_size

MAX_MEMBERS = 10_000
# With other compression methods, zipfile cannot limit how much it unpacks at once.
_SAFE_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


def is_archive(data: bytes) -> bool:
    """Tell whether the bytes begin as a zip archive does."""
    return data.startswith(b"PK\x03\x04")


def is_workbook(data: bytes) -> bool:
    """Tell whether the bytes are a Microsoft Office file, such as an .xlsx workbook."""
    try:
        return (
            is_archive(data)
            and "[Content_Types].xml" in zipfile.ZipFile(io.BytesIO(data)).namelist()
        )
    except Exception:  # `unpack` will say that it is damaged.
        return False


def unpack(data: bytes, is_wanted: Callable[[str], bool] = bool) -> dict[str, bytes]:
    """Return the content of each wanted member by its name. No name is ever used as a path."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size("files in the archive", len(archive.infolist()), MAX_MEMBERS)
            members = [member for member in archive.infolist() if is_wanted(member.filename)]
            check_size("bytes once unpacked", sum(m.file_size for m in members), MAX_FILE_BYTES)
            return {member.filename: _content(archive, member) for member in members}
    except InputError:
        raise
    except Exception as error:  # A damaged archive can raise nearly anything.
        raise InputError("the archive or workbook is damaged: save it again") from error


def _content(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.flag_bits & 1 or member.compress_type not in _SAFE_METHODS:
        raise InputError(
            "the archive is encrypted, or compressed in an unusual way: unpack it first"
        )
    with archive.open(member) as file:
        return file.read(member.file_size)  # The real size may exceed the stated one.
