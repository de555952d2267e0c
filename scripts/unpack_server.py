"""Unpacks the server that a Node.js addon holds as a gzipped tar. Arguments: ADDON FOLDER."""
import io
import pathlib
import re
import sys
import tarfile
import zlib


def embedded_tar(data: bytes) -> bytes:
    for start in re.finditer(b"\x1f\x8b\x08", data):
        try:
            unpacked = zlib.decompressobj(wbits=31).decompress(data[start.start():])
        except zlib.error:
            continue
        if unpacked[257:262] == b"ustar":
            return unpacked
    sys.exit("the addon holds no server")


addon, folder = map(pathlib.Path, sys.argv[1:])
with tarfile.open(fileobj=io.BytesIO(embedded_tar(addon.read_bytes()))) as archive:
    archive.extractall(folder)
