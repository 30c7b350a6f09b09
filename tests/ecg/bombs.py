"""Small files that would take gigabytes or minutes to read, were there no limit against each."""

import functools
import gzip
import io
import struct
import zipfile

import numpy as np

from ecg import writers
from ecg.strips import NORMAL, strip

MEMBER_BYTES = 8_000_000
SHEET = "xl/worksheets/sheet1.xml"
MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
BEAT = strip([(200, NORMAL)], 600, 100)


def xml_with_default_attributes():
    text = f'<!DOCTYPE CardiologyXML [<!ATTLIST a x CDATA "{"x" * 40_000}">]>'
    return [("r.xml.gz", gzip.compress(f"{text}<CardiologyXML>{'<a/>' * 190_000}</CardiologyXML>".encode()))]


def xml_with_a_long_namespace():
    elements = "".join(f"<a{number}/>" for number in range(100_000))
    return [("r.xml", f'<CardiologyXML xmlns="{"x" * 40_000}">{elements}</CardiologyXML>'.encode())]


def _workbook(rows, change=lambda parts: {}):
    with zipfile.ZipFile(io.BytesIO(writers.workbook({"one": [["I"]]})[0][1])) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    parts[SHEET] = f'<worksheet xmlns="{MAIN}"><sheetData>{rows}</sheetData></worksheet>'
    return [("r.xlsx", writers.zipped((parts | change(parts)).items())[0][1])]


def workbook_with_one_long_string(row_count=1000):
    def change(parts):
        kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
        entry = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{kind}"/></Types>'
        return {
            "xl/sharedStrings.xml": f'<sst xmlns="{MAIN}"><si><t>{"a " * 16_000}</t></si></sst>',
            "[Content_Types].xml": parts["[Content_Types].xml"].replace("</Types>", entry),
        }

    return _workbook(("<row>" + '<c t="s"><v>0</v></c>' * 100 + "</row>") * row_count, change)


def workbook_with_sheets_of_one_part(row_count=1000):
    def change(parts):
        head, _, rest = parts["xl/workbook.xml"].partition("<sheets>")
        sheet, _, tail = rest.partition("</sheets>")
        sheets = "".join(sheet.replace('"one"', f'"s{number}"') for number in range(256))
        return {"xl/workbook.xml": f"{head}<sheets>{sheets}</sheets>{tail}"}

    return _workbook(("<row>" + "<c/>" * 1000 + "</row>") * row_count, change)


def workbook_with_an_endless_row():
    return _workbook(f"<row>{'<c/>' * 2_000_000}</row>")


def workbook_with_endless_styles():
    styles = f'<styleSheet xmlns="{MAIN}"><cellXfs>{"<xf/>" * 1_600_000}</cellXfs></styleSheet>'
    return _workbook("", lambda parts: {"xl/styles.xml": styles})


def _zip_of_copies(names, content, others=()):
    """Deflating each copy would take seconds, so one is deflated, stored often, and then marked as such."""
    packed = gzip.compress(content, 6)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name in names:
            archive.writestr(name, packed[10:-8])
            member = archive.getinfo(name)
            member.compress_type = zipfile.ZIP_DEFLATED
            member.CRC, member.file_size = struct.unpack("<II", packed[-8:])
        for name, text in others:
            archive.writestr(name, text)
    return [("r.zip", stream.getvalue())]


def zip_of_carto_points(noise_bytes=0):
    """With 40,000 `noise_bytes`, each member stays under the growth that one file is allowed."""
    text = np.random.default_rng(0).bytes(noise_bytes).hex().encode().ljust(MEMBER_BYTES)
    positions = "".join(f"P 0 {number} 0 1 2 3\n" for number in range(300))
    names = [f"1-Map_P{number}_Point_Export.xml" for number in range(300)]
    return _zip_of_copies(names, b"<Point>%b</Point>" % text, [("1-Map_car.txt", positions)])


def zip_of_blank_carto_tables():
    return _zip_of_copies([f"{number}-Map_car.txt" for number in range(60)], (b" " * 99 + b"\n") * 80_000)


def zip_of_references():
    ((_, beat),) = writers.csv(BEAT)
    padded_row = ",".join(["0".rjust(80)] * 12) + "\n"
    rows = [padded_row] * (MEMBER_BYTES // len(padded_row))
    content = "".join(["# 500 Hz, uV\n", ",".join(BEAT.leads), "\n", *rows]).encode()
    table = "file,x_mm,y_mm,z_mm\n" + "".join(f"{number}.csv,{number},0,0\n" for number in range(50))
    names = [f"{number}.csv" for number in range(50)]
    return _zip_of_copies(names, content, [("points.csv", table), ("beat.csv", beat)])


def scp_that_only_switches_tables():
    lead_count, size = 60, 65_000
    sections = {
        2: struct.pack("<HH", 1, 1) + struct.pack("<BBBhI", 1, 1, 0, 1, 0) + b"\0",
        3: bytes([lead_count, 4]) + struct.pack("<IIB", 1, 10, 1) * lead_count,
        6: struct.pack(f"<HHBB{lead_count}H", 1000, 2000, 0, 0, *[size] * lead_count)
        + bytes(lead_count * size),
    }
    pointers, body = struct.pack("<HII", 0, 56, 7), b""
    for number, content in sections.items():
        pointers += struct.pack("<HII", number, len(content) + 16, 63 + len(body))
        body += struct.pack("<HHI8x", 0, number, len(content) + 16) + content
    record = struct.pack("<HI", 0, 62 + len(body)) + struct.pack("<HHI8x", 0, 0, 56) + pointers + body
    return [("r.scp.gz", gzip.compress(record))]


def hdf5_with_one_huge_chunk():
    def fill(file):
        samples = np.zeros((750_000, 12))
        file.create_dataset("ecg", data=samples, chunks=samples.shape, compression="gzip")

    return writers.hdf5_of(fill)


# Each with its error's code, and words that name the limit.
BOMBS = {
    "xml_defaults": (xml_with_default_attributes, "unpacked_too_large", "default attributes"),
    "xml_namespace": (xml_with_a_long_namespace, "unsafe_file", "256 characters"),
    "shared_string": (workbook_with_one_long_string, "too_many_elements", "100,000 XML elements"),
    "shared_string_fewer_cells": (
        functools.partial(workbook_with_one_long_string, 100),
        "unpacked_too_large",
        "1,048,576 characters",
    ),
    "shared_part": (workbook_with_sheets_of_one_part, "too_many_elements", "100,000 XML elements"),
    "shared_part_fewer_cells": (
        functools.partial(workbook_with_sheets_of_one_part, 50),
        "damaged_file",
        "one sheet a part",
    ),
    "endless_row": (workbook_with_an_endless_row, "too_many_elements", "100,000 XML elements"),
    "endless_styles": (workbook_with_endless_styles, "too_many_elements", "100,000 XML elements"),
    "carto_points": (zip_of_carto_points, "unpacked_too_large", "8,388,608 bytes together"),
    "carto_tables": (zip_of_blank_carto_tables, "unpacked_too_large", "8,388,608 bytes together"),
    "references": (zip_of_references, "unpacked_too_large", "8,388,608 bytes together"),
    "less_packed": (functools.partial(zip_of_carto_points, 40_000), "unpacked_too_large", "in all"),
    "huffman_switches": (scp_that_only_switches_tables, "damaged_file", "once a sample"),
    "hdf5_chunk": (hdf5_with_one_huge_chunk, "unpacked_too_large", "chunks of 72,000,000 bytes"),
}
