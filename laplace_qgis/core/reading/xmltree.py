"""A small XML reader that expands no entity and opens nothing external. A plain DOCTYPE line is accepted."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from .. import limits
from ..errors import InputError, LimitError, Notes
from ..progress import Progress
from .textfile import decode

CHUNK = 1 << 20


@dataclass
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list[Element] = field(default_factory=list)
    text: list[str] = field(default_factory=list)


def parse_xml(data: bytes, name: str, notes: Notes, progress: Progress) -> Element:
    declared = re.match(rb"\s*<\?xml[^>]{0,100}encoding\s*=\s*[\"']([\w.-]{1,30})", data)
    encoding = declared[1].decode().lower().replace("cp-", "cp").removesuffix("-flat") if declared else ""
    text = decode(data, name, "" if encoding.startswith("utf") else encoding, notes)
    parser = expat.ParserCreate()
    open_elements = [Element("", {}, 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(open_elements) > limits.XML_DEPTH:
            raise LimitError(
                f"{name}, line {parser.CurrentLineNumber}: "
                f"elements are nested more than {limits.XML_DEPTH} deep. Check the file."
            )
        element = Element(
            tag.rpartition(":")[2], {key: value.strip() for key, value in attributes.items()}, parser.CurrentLineNumber
        )
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def refuse_entity(*_: object) -> NoReturn:
        raise InputError(
            f"{name}, line {parser.CurrentLineNumber}: XML entities are not read. Write their text in place."
        )

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: open_elements.pop()
    parser.CharacterDataHandler = lambda chunk: open_elements[-1].text.append(chunk)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = parser.ExternalEntityRefHandler = refuse_entity
    parser.buffer_text = True
    # Under a DOCTYPE, expat drops an unknown entity from an attribute without a word.
    visible = re.sub(
        r"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:\]\]>|\Z)", lambda match: "\n" * match[0].count("\n"), text, flags=re.S
    )
    if entity := re.search(r"&(?!amp;|lt;|gt;|quot;|apos;|#)[^\s;&<>]{1,60};", visible):
        line = visible.count("\n", 0, entity.start()) + 1
        raise InputError(
            f"{name}, line {line}: XML entities such as {entity[0]} are not read. Write their text in place."
        )
    try:
        for at in range(0, len(text), CHUNK):
            progress.tick(at / len(text))
            parser.Parse(text[at : at + CHUNK], False)
        parser.Parse("", True)
    except expat.ExpatError as error:
        raise InputError(
            f"{name}, line {error.lineno}: the XML is broken ({expat.ErrorString(error.code)}). Mend it there."
        ) from None
    except UnicodeError:
        raise InputError(f"{name} is not valid text in its encoding. Save it as UTF-8.") from None
    return open_elements[0].children[0]
