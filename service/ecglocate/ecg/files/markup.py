"""Parses XML without namespaces, entities or anything fetched."""

import base64
import re
from collections import Counter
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
# A declared default is copied into every element that lacks the attribute, at this cost beside its text.
_ATTRIBUTE_BYTES, _MAX_DEFAULT_BYTES = 100, 64 * 2**20
# A namespace is copied into every name. Real ones have under 100 characters.
_MAX_NAMESPACE_LENGTH = 256


def has_root(text: str, name: str) -> bool:
    """Return True if the opening of an XML file has an element of that name, under any prefix."""
    return text.startswith("<") and re.search(rf"<(\w{{1,20}}:)?{name}[\s>]", text) is not None


def parse(format_name: str, content: bytes) -> Element:
    """Return the root element, with the namespaces taken off all tags."""
    from defusedxml import DefusedXmlException, ElementTree

    text = _DECLARATION.sub("", decode(content))
    element_count = text.count("<") - text.count("</")
    if element_count > MAX_XML_ELEMENTS:
        raise LimitError("too_many_elements", f"the XML file has more than {MAX_XML_ELEMENTS:,} elements")
    default_bytes: Counter[str] = Counter()

    def check_default(element: str, name: str, _kind: str, default: str | None, _required: int) -> None:
        if default is not None:
            default_bytes[element] += len(name) + len(default) + _ATTRIBUTE_BYTES
            if default_bytes[element] * element_count > _MAX_DEFAULT_BYTES:
                raise LimitError(
                    "unpacked_too_large",
                    f"the XML file declares default attributes that, copied into its {element_count:,} "
                    f"elements, could pass the limit of {_MAX_DEFAULT_BYTES:,} bytes",
                )

    parser = ElementTree.XMLParser()
    parser.parser.AttlistDeclHandler = check_default
    parser.parser.StartNamespaceDeclHandler = _check_namespace
    try:
        parser.feed(text)
        root: Element = parser.close()
    except DefusedXmlException:
        raise InputError("unsafe_file", "the XML file declares entities, which are never expanded") from None
    except ParseError as error:
        raise damaged(format_name, f"its XML is cut off or malformed at line {error.position[0]}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _check_namespace(_prefix: str | None, name: str | None) -> None:
    if len(name or "") > _MAX_NAMESPACE_LENGTH:
        raise InputError(
            "unsafe_file",
            f"the XML file has a namespace past the limit of {_MAX_NAMESPACE_LENGTH} characters",
        )


def base64_bytes(format_name: str, text: str | None) -> bytes:
    """Decode an element's base64 text, which may be broken into lines."""
    try:
        return base64.b64decode("".join((text or "").split()), validate=True)
    except ValueError:
        raise damaged(format_name, "its samples are not valid base64") from None


def listed_numbers(format_name: str, text: str | None) -> Floats:
    """Parse numbers between white space or commas, in pieces: a string for each would fill the memory."""
    pieces, count = [np.empty(0)], 0
    for piece in re.finditer(rf".{{1,{_PIECE_CHARACTERS}}}[^\s,]*", text or "", re.DOTALL):
        try:
            pieces.append(np.array(piece[0].replace(",", " ").split(), dtype=np.float64))
        except ValueError:
            raise damaged(format_name, "one of its samples is not a number") from None
        count += len(pieces[-1])
        check_shape(1, count)
    return np.concatenate(pieces)
