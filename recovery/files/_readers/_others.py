"""Formats that are not read. Each is named, so that a valid file is not called damaged."""

import re
from zipfile import ZipFile

_TABLE = "save it as CSV"
_ARRAY = "save it as .npy, .mat or HDF5"
_UNPACK = "unpack it first"
_SOUND = "convert it to WAV"
# A table may start with any word, so a signature of letters needs more than a few.
_SIGNATURES = {
    rb"\xd0\xcf\x11\xe0": "an .xls or an encrypted workbook; save it as .xlsx or CSV",
    rb"Octave-1-": "in Octave's binary format; save it with -v7 or -text",
    rb"PAR1[\0-\x08\x15]": "Parquet; save it as .npy or CSV",
    rb"RDX[23]\nX\n|RDA[23]\nA\n|X\n\0\0": "R data; save it with write.csv or Matrix::writeMM",
    rb"\x80[\x02-\x05]": "a pickle, which is never loaded",
    rb"%PDF-\d\.\d *+[\r\n%]": "a PDF document; save its table as CSV",
    rb"%!PS-Adobe|\{\\rtf1": "a PostScript or RTF document; save its table as CSV",
    rb"(?:\xef\xbb\xbf)?\s*+<(?i:\?xml |!doctype |html[ >]|svg )[^<]*+<": f"XML or HTML; {_TABLE}",
    rb"BZh[1-9](?:1AY&SY|\x17rE8P)": f"compressed with bzip2; {_UNPACK}",
    rb"\xfd7zXZ\0|\x5d\0\0..\xff{8}": f"compressed with xz or lzma; {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"compressed with Zstandard; {_UNPACK}",
    rb"\x04\x22\x4d\x18": f"compressed with LZ4; {_UNPACK}",
    rb"\x1f\x9d": f"packed with compress; {_UNPACK}",
    rb"\x1f\x8b": f"gzipped twice; {_UNPACK}",
    rb"7z\xbc\xaf\x27\x1c": f"a 7-Zip archive; {_UNPACK}",
    rb"Rar!\x1a\x07": f"a RAR archive; {_UNPACK}",
    rb".{257}ustar(?:\0|  \0)": f"a tar archive; {_UNPACK}",
    rb"CDF[\x01\x02\x05]": f"classic netCDF; {_ARRAY}",
    rb"\x0e\x03\x13\x01": f"HDF4; {_ARRAY}",
    rb"SIMPLE  = {20}[TF]": f"FITS; {_ARRAY}",
    rb".{128}DICM\x02\0": f"DICOM; {_ARRAY}",
    rb".{344}n[+i]1\0": f"NIfTI; {_ARRAY}",
    rb"ARROW1\0\0|FEA1\0": f"Feather or Arrow; {_TABLE}",
    rb"\$FL[23]@\(#\)": f"SPSS data; {_TABLE}",
    rb"<stata_dta>|[\x6e-\x73][\x01\x02]\x01\0": f"Stata data; {_TABLE}",
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": f"SAS data; {_TABLE}",
    rb"SQLite format 3\0": "an SQLite database; save its table as CSV",
    rb"fLaC[\0\x80]": f"FLAC sound; {_SOUND}",
    rb"ID3[\x02-\x04]|\xff[\xf2\xf3\xfa\xfb]": f"MP3 sound; {_SOUND}",
    rb"OggS\0": f"Ogg sound or video; {_SOUND}",
    rb"FORM\0...AIF[FC]|FORM[\x01-\x08]...AIF[FC]": f"AIFF sound; {_SOUND}",
    rb"\0\0..ftyp": "MP4, HEIF or a related format; convert it to WAV or PNG",
    rb"RIFF....AVI |\x1a\x45\xdf\xa3": "a video; save a frame as PNG",
    rb"GIF8[79]a.{0,30}[\0-\x08]|RIFF....WEBP": "a GIF or WebP picture; save it as PNG",
    rb"\x7fELF": "a program",
}
_MEMBERS = {
    "content.xml": "an OpenDocument file, such as .ods; save it as .xlsx or CSV",
    "xl/workbook.bin": "an .xlsb workbook; save it as .xlsx or CSV",
    "word/document.xml": "a Word document; save its table as CSV",
    "ppt/presentation.xml": "a PowerPoint file; save its table as CSV",
    "data.pkl": "a PyTorch file, whose pickle is never loaded; save it as .npy",
}


def refuse_known(head: bytes) -> None:
    """Raise an error if the first bytes belong to one of the formats."""
    for signature, what in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            raise ValueError(f"it is {what}")


def name_archive(archive: ZipFile) -> str:
    """Say what a zip archive is."""
    for member, what in _MEMBERS.items():
        if any(f"/{name}".endswith(f"/{member}") for name in archive.namelist()):
            return what
    return f"a zip archive, but neither .npz nor .xlsx; {_UNPACK}"
