"""XML without namespaces, entities or anything fetched."""

import base64
import re
from xml.etree.ElementTree import Element, ParseError

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.errors import damaged
from ecglocate.ecg.files.text import decode
from ecglocate.ecg.limits import MAX_XML_ELEMENTS, check_shape
from ecglocate.errors import InputError, LimitError

# After decoding, a declared encoding no longer holds; in a file that was saved again it never did.
_DECLARATION = re.compile(r"\A\s*(<\?xml[^>]*\?>)?")
_PIECE_CHARACTERS = 2**20


def has_root(text: str, name: str) -> bool:
    return text.startswith("<") and re.search(rf"<(\w{{1,20}}:)?{name}[\s>]", text) is not None


def parse(format_name: str, content: bytes) -> Element:
    from defusedxml import DefusedXmlException, ElementTree

    text = _DECLARATION.sub("", decode(content))
    if text.count("<") - text.count("</") > MAX_XML_ELEMENTS:
        raise LimitError("too_many_elements", f"the XML file has more than {MAX_XML_ELEMENTS:,} elements")
    try:
        root: Element = ElementTree.fromstring(text)
    except DefusedXmlException:
        raise InputError("unsafe_file", "the XML file declares entities, which are never expanded") from None
    except ParseError as error:
        raise damaged(format_name, f"its XML is cut off or malformed at line {error.position[0]}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def base64_bytes(format_name: str, text: str | None) -> bytes:
    try:
        return base64.b64decode("".join((text or "").split()), validate=True)
    except ValueError:
        raise damaged(format_name, "its samples are not valid base64") from None


def listed_numbers(format_name: str, text: str | None) -> Floats:
    """Numbers between white space or commas, in pieces, as a string for each would fill the memory."""
    pieces, count = [np.empty(0)], 0
    for piece in re.finditer(rf".{{1,{_PIECE_CHARACTERS}}}[^\s,]*", text or "", re.DOTALL):
        try:
            pieces.append(np.array(piece[0].replace(",", " ").split(), dtype=np.float64))
        except ValueError:
            raise damaged(format_name, "one of its samples is not a number") from None
        count += len(pieces[-1])
        check_shape(1, count)
    return np.concatenate(pieces)
