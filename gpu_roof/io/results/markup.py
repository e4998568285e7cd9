"""What KML and GPX share: text that is safe in XML, and a worksite in a line of words."""

import re
from typing import Any
from xml.sax.saxutils import escape

import pandas as pd

XML_HEADER = '<?xml version="1.0" encoding="UTF-8"?>\n'
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def xml_text(value: object) -> str:
    """``value`` for an XML element or attribute. XML cannot hold control characters at all."""
    return escape(_CONTROL_CHARACTERS.sub("\ufffd", str(value)), {'"': "&quot;"})


def description(text: str) -> str:
    """``text`` for a description. Map viewers read that as HTML, so it is escaped once for each."""
    return xml_text(escape(text))


def worksite_words(site: dict[str, Any]) -> str:
    """One row of the worksite list, as a team reads it on a small screen."""
    parts = [
        f"{site['grade']}, {'checked' if site['checked'] else 'not checked'}",
        site["name"],
        site["address"],
        f"Building {site['id']}, in {site['area']}",
        f"Estimated storeys {site['storeys']:.0f}, floor {site['floor_m2']} m², people {site['people']:.0f}",
        site["note"],
    ]
    return ". ".join(part for part in parts if pd.notna(part) and part) + "."
