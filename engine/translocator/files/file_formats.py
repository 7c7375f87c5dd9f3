"""Telling a binary file's format from its first bytes, so that a message can name it."""

NETCDF, WORKBOOK = "a netCDF file", "a workbook or a zip archive"
_FIRST_BYTES = {
    NETCDF: (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05"),
    WORKBOOK: (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"),
    "compressed, or in R's own format": (
        *(b"\x1f\x8b", b"BZh91AY", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"),
        *(b"RDX2\n", b"RDX3\n", b"X\n\0"),
    ),
    "a Parquet or Arrow file": (b"PAR1\x15", b"ARROW1\0"),
    "a NumPy or pickle file": (b"\x93NUMPY", b"\x80\x04\x95", b"\x80\x05\x95"),
    "a PDF or an image": (b"%PDF-", b"\x89PNG", b"\xff\xd8\xff"),
}


def binary_format(data: bytes) -> str | None:
    """Return words that complete "the file is", or None if it has no known binary format."""
    return next((name for name, starts in _FIRST_BYTES.items() if data.startswith(starts)), None)
