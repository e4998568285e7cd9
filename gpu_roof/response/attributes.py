"""What the footprints' own columns say of each building: its name, address, use and storeys."""

import re

import numpy as np
import pandas as pd

from gpu_roof.io.text import to_numbers
from gpu_roof.io.vectors.labels import as_text

# Column names as OpenStreetMap, Overture and cadastres spell them, without case or punctuation. Those that
# end abruptly were cut to fit a shapefile.
_NAME = ("name", "names", "buildingname", "nom", "nombre", "naam")
_ADDRESS = ("address", "addrfull", "addr", "adresse", "direccion", "adres")
_STREET = ("addrstreet", "addrstree", "street")
_HOUSE_NUMBER = ("addrhousenumber", "addrhouse", "housenumber")
_USE = ("use", "usage", "amenity", "building", "class", "subtype", "buildingtype", "type", "function")
_STOREYS = ("buildinglevels", "buildingl", "levels", "numfloors", "floors", "storeys", "stories")
_NO_USE = ("yes", "building")  # OpenStreetMap's word for a building of unknown use, and a cadastre's.
_MOST_STOREYS = 200  # A larger number is a code for "unknown".


def describe_buildings(theirs: pd.DataFrame) -> pd.DataFrame:
    """``name``, ``address`` and ``use`` as text, blank if unknown; and ``storeys``, NaN if unknown."""
    street_address = (_first(theirs, _STREET) + " " + _first(theirs, _HOUSE_NUMBER)).str.strip()
    address, storeys = _first(theirs, _ADDRESS), to_numbers(_first(theirs, _STOREYS))
    return pd.DataFrame(
        {
            "name": _first(theirs, _NAME),
            "address": address.where(address != "", street_address),
            "use": _first(theirs, _USE, ignored=_NO_USE),
            "storeys": storeys.where(storeys.between(1, _MOST_STOREYS), np.nan),
        }
    )


def _first(table: pd.DataFrame, names: tuple[str, ...], ignored: tuple[str, ...] = ()) -> pd.Series:
    """For each row, the text in the first of the columns ``names`` that says something."""
    columns = {re.sub(r"[\W_]", "", str(column).lower()): column for column in table.columns}
    found = pd.Series("", index=table.index, dtype=object)
    for column in (columns[name] for name in names if name in columns):
        # Overture keeps a building's names in a record.
        text = as_text(
            table[column].map(lambda cell: cell.get("primary") if isinstance(cell, dict) else cell)
        )
        found = found.mask((found == "") & ~text.str.lower().isin(ignored), text)
    return found
