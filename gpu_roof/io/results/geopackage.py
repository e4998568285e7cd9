"""GeoPackage, with a style that makes QGIS open a result already coloured by grade."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pyogrio

from gpu_roof.grades import COLOURS, GRADES, NOT_ANALYSED
from gpu_roof.io.results.record import KEY, LAYER, Record

_OPTIONS = {"VERSION": "1.2"}  # Older desktop GIS warns about anything later.
_INK = "43,43,43,255"
_STYLE_TABLE = """CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT, f_table_schema TEXT,
    f_table_name TEXT, f_geometry_column TEXT, styleName TEXT, styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT, ui TEXT,
    update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now')))"""


def write_result(table: gpd.GeoDataFrame, record: Record, path: Path) -> None:
    """Write the buildings, their style, and the record as the dataset's metadata."""
    pyogrio.write_dataframe(
        table,
        path,
        layer=LAYER,
        driver="GPKG",
        promote_to_multi=False,
        dataset_metadata={KEY: json.dumps(record)},
        dataset_options=_OPTIONS,
    )
    _add_style(path)


def write_layer(table: gpd.GeoDataFrame, layer: str, path: Path, geometry_type: str | None = None) -> None:
    """Write a plain layer, with no record and no style."""
    pyogrio.write_dataframe(table, path, layer=layer, geometry_type=geometry_type, dataset_options=_OPTIONS)


def read_record(path: Path) -> Record:
    """The record in the dataset's metadata."""
    metadata = pyogrio.read_info(path, layer=0)["dataset_metadata"] or {}
    return json.loads(metadata[KEY])


def _add_style(path: Path) -> None:
    """QGIS applies the default row of a table called ``layer_styles``."""
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(_STYLE_TABLE)
        database.execute(
            "INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id) "
            "VALUES ('layer_styles', 'attributes', 'layer_styles', 0)"
        )
        database.execute(
            "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, "
            "styleName, styleQML, styleSLD, useAsDefault, description) "
            "VALUES ('', '', ?, 'geom', 'grade', ?, '', 1, 'Damage grade')",
            (LAYER, _qml()),
        )


def _qml() -> str:
    """The style in QGIS's own XML: a category and a symbol for each grade."""
    categories = symbols = ""
    for number, grade in enumerate(GRADES):
        red, green, blue = bytes.fromhex(COLOURS[grade].removeprefix("#"))
        look = {"color": f"{red},{green},{blue},255", "style": "solid"}
        if grade == NOT_ANALYSED:
            look = {"color": _INK, "style": "b_diagonal"}
        look |= {"outline_color": _INK, "outline_style": "solid", "outline_width": "0.1"}
        options = "".join(
            f'<Option type="QString" name="{name}" value="{value}"/>' for name, value in look.items()
        )
        categories += f'<category value="{grade}" label="{grade}" symbol="{number}" render="true"/>'
        symbols += (
            f'<symbol type="fill" name="{number}" alpha="1"><layer class="SimpleFill" enabled="1">'
            f'<Option type="Map">{options}</Option></layer></symbol>'
        )
    return (
        '<qgis version="3.22.0" styleCategories="Symbology">'
        '<renderer-v2 type="categorizedSymbol" attr="grade">'
        f"<categories>{categories}</categories><symbols>{symbols}</symbols></renderer-v2></qgis>"
    )
