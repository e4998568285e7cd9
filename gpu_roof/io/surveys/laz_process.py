"""A program that decompresses some points of a LAZ file onto its standard output. ``laz_decoder`` runs it.

It loads nothing but the decompressor, so it starts in a few milliseconds. It gives up on anything unusual,
and the caller then reads the file itself. Offsets are those of the LAS 1.4 and LASzip specifications.
"""

import struct
import sys
from io import BufferedReader

_LASZIP_RECORD = b"laszip encoded\0\0", 22204
_FIELDS = ("XY_RETURNS_CHANNEL", "Z", "CLASSIFICATION", "FLAGS", "RGB", "POINT_SOURCE_ID", "GPS_TIME")
_AT_ONCE = 400_000
"""Points: eight of the usual chunks, which are decompressed side by side."""


def decompress(file: BufferedReader, first: int, stop: int, record_size: int) -> None:
    """Write the records of the points from ``first`` up to ``stop``."""
    import lazrs

    header_size, points_at, records = struct.unpack_from("<HII", file.read(104), 94)
    file.seek(header_size)
    description = _laszip_record(file, records)
    layout = lazrs.LazVlr(description)
    file.seek(points_at)
    if layout.uses_variable_size_chunks() or layout.item_size() != record_size:
        sys.exit("not plain LAZ")
    if len(lazrs.read_chunk_table(file, layout)) * layout.chunk_size() < stop:
        sys.exit("too few chunks")
    file.seek(points_at)
    fields = sum(getattr(lazrs, f"SELECTIVE_DECOMPRESS_{name}") for name in _FIELDS)
    points = lazrs.ParLasZipDecompressor(file, description, lazrs.DecompressionSelection(fields))
    if first:
        points.seek(first)
    buffer = memoryview(bytearray(min(stop - first, _AT_ONCE) * record_size))
    for start in range(first, stop, _AT_ONCE):
        part = buffer[: (stop - start) * record_size]
        points.decompress_many(part)
        sys.stdout.buffer.write(part)
    sys.stdout.buffer.flush()


def _laszip_record(file: BufferedReader, records: int) -> bytes:
    for _ in range(records):
        owner, number, length = struct.unpack("<2x16sHH32x", file.read(54))
        content = file.read(length)
        if (owner, number) == _LASZIP_RECORD:
            return content
    sys.exit("not compressed")


if __name__ == "__main__":
    library_folder, path, *numbers = sys.argv[1:]
    sys.path.append(library_folder)
    with open(path, "rb") as opened:  # noqa: PTH123  Importing pathlib would double the time to start.
        decompress(opened, *map(int, numbers))
