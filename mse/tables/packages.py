"""The zip file that holds the parts of an xlsx, xlsb or ods workbook."""

import posixpath
import zipfile
from collections.abc import Iterator
from typing import IO, NamedTuple
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element


class Link(NamedTuple):
    kind: str
    """The last word of the relationship's type, such as "worksheet"."""
    part: str


class Package:
    """Programs differ in the case of parts' names, and in their slashes."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._parts = {_plain(name): name for name in archive.namelist()}

    def __contains__(self, part: str) -> bool:
        return _plain(part) in self._parts

    def open(self, part: str) -> IO[bytes]:
        if part not in self:
            raise ValueError(f"it has no part '{part}'")
        return self._archive.open(self._parts[_plain(part)])

    def tree(self, part: str) -> Element:
        with self.open(part) as file:
            return ElementTree.parse(file).getroot()

    def elements(self, part: str, *names: str) -> Iterator[Element]:
        """Those with these names, each as it ends. It is emptied afterwards, so a large part is never held whole."""
        with self.open(part) as file:
            for _, element in ElementTree.iterparse(file):
                if local(element.tag) in names:
                    yield element
                    element.clear()

    def links(self, part: str = "") -> dict[str, Link]:
        """The relationships of a part, or of the whole package, by their ids."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        links = {}
        for link in self.tree(listing) if listing in self else ():
            target = link.get("Target", "").replace("\\", "/")
            beside = posixpath.join(folder, target)
            kind = link.get("Type", "").rpartition("/")[2]
            links[link.get("Id", "")] = Link(kind, _plain(beside if beside in self else target))
        return links


def local(name: str) -> str:
    """Without its namespace, which differs between the strict and the usual form of a format."""
    return name.rpartition("}")[2]


def _plain(part: str) -> str:
    return posixpath.normpath("/" + unquote(part).replace("\\", "/").lstrip("/")).lower()[1:]
