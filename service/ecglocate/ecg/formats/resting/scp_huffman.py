"""SCP-ECG's Huffman codes (EN 1064, section 2).

A code is a prefix of bits. It stands for a value, is followed by the value's own bits, or switches to another
table.
"""

import struct
from typing import NamedTuple

import numpy as np

from ecglocate.arrays import Integers
from ecglocate.ecg.errors import cut_off, damaged

NAME = "SCP-ECG"

# In place of the number of tables, this names the standard's own.
_DEFAULT_MARK = 19999
# The prefix's bits, the whole code's bits, whether it gives a value, the value or table, and the prefix
# backwards.
_ENTRY = struct.Struct("<BBBhI")
# An encoder switches tables to write a value, so it needs one switch a value at most. These are to spare.
_SPARE_SWITCHES = 16


class Code(NamedTuple):
    """A prefix stands for a value, to which any extra bits are added, or for the next table's number."""

    value: int
    extra_bits: int = 0
    switches: bool = False


# By prefix, written as 0s and 1s.
Table = dict[str, Code]

_DEFAULT: Table = (
    {"0": Code(0), "1111111110": Code(0, 8), "1111111111": Code(0, 16)}
    | {"1" * size + "00": Code(size) for size in range(1, 9)}
    | {"1" * size + "01": Code(-size) for size in range(1, 9)}
)


def tables_in(section: bytes) -> list[Table]:
    """Parse the tables of section 2, if any. Raises `struct.error` where the section ends early."""
    (table_count,) = struct.unpack_from("<H", section)
    if table_count == _DEFAULT_MARK:
        return [_DEFAULT]
    tables: list[Table] = []
    offset = 2
    for _ in range(table_count):
        (code_count,) = struct.unpack_from("<H", section, offset)
        tables.append({})
        for index in range(code_count):
            *sizes, gives_value, value, backwards = _ENTRY.unpack_from(
                section, offset + 2 + index * _ENTRY.size
            )
            prefix_bits, total_bits = sorted(sizes)
            if not 1 <= prefix_bits <= 32 or total_bits - prefix_bits > 32:
                raise damaged(NAME, "a Huffman code has an impossible length")
            if not gives_value and not 1 <= value <= table_count:
                raise damaged(NAME, "a Huffman code switches to a table that is not there")
            prefix = f"{backwards:032b}"[::-1][:prefix_bits]
            tables[-1][prefix] = Code(value, total_bits - prefix_bits, switches=not gives_value)
        offset += 2 + code_count * _ENTRY.size
    return tables


def decoded(data: bytes, count: int, tables: list[Table]) -> Integers:
    """Decode the first `count` values of one lead."""
    # The leading 1 keeps the first byte's zeros.
    bits = bin(int.from_bytes(b"\x01" + data, "big"))[3:]
    table, position, switch_count = tables[0], 0, 0
    values: list[int] = []
    while len(values) < count:
        for end in range(position + 1, position + 33):
            if (code := table.get(bits[position:end])) is not None:
                break
        position = end + (code.extra_bits if code else 0)
        if position > len(bits):
            raise cut_off(NAME, f"a lead ends after {len(values)} of its {count} samples")
        if code is None:
            raise damaged(NAME, "a lead holds bits that are no Huffman code")
        if code.switches:
            table, switch_count = tables[code.value - 1], switch_count + 1
            if switch_count > len(values) + _SPARE_SWITCHES:
                raise damaged(NAME, "its Huffman codes switch tables past the limit of once a sample")
        elif code.extra_bits:
            values.append(code.value + int(bits[end:position], 2) - (int(bits[end]) << code.extra_bits))
        else:
            values.append(code.value)
    return np.array(values, dtype=np.int64)
