"""Results that open already coloured by grade: a QGIS style inside a GeoPackage, and KML for phones."""

import json
import re
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import geopandas as gpd
import pandas as pd
import shapely

from gpu_roof.grades import COLOURS, GRADES, NOT_ANALYSED

_STYLE_TABLE = """CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT, f_table_schema TEXT,
    f_table_name TEXT, f_geometry_column TEXT, styleName TEXT, styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT, ui TEXT,
    update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now')))"""


def add_qgis_style(path: Path, layer: str) -> None:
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
            (layer, _qml()),
        )


def _qml() -> str:
    categories = symbols = ""
    for number, grade in enumerate(GRADES):
        fill = "43,43,43" if grade == NOT_ANALYSED else ",".join(map(str, bytes.fromhex(COLOURS[grade][1:])))
        look = {"color": f"{fill},255", "style": "b_diagonal" if grade == NOT_ANALYSED else "solid"}
        look |= {"outline_color": "43,43,43,255", "outline_style": "solid", "outline_width": "0.1"}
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


def write_kml(table: gpd.GeoDataFrame, record: dict[str, Any], path: Path) -> None:
    """A folder a grade, worst first, so that a team can turn the intact buildings off."""
    table = table.to_crs(4326)
    with path.open("w", encoding="utf-8") as file:
        file.write(
            '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document>'
        )
        file.write(f"<name>Building damage, {record['created'][:10]}</name>")
        for number, grade in enumerate(GRADES):
            colour = bytes.fromhex(COLOURS[grade][1:])[::-1].hex()
            line, fill = ("ffff00ff", "00") if grade == NOT_ANALYSED else (f"ff{colour}", "b0")
            file.write(
                f'<Style id="g{number}"><LineStyle><color>{line}</color><width>2</width></LineStyle>'
                f"<PolyStyle><color>{fill}{colour}</color></PolyStyle></Style>\n"
            )
        file.write(_data({"gpu_roof": json.dumps(record)}))
        for number, grade in enumerate(GRADES):
            rows = table[table["grade"] == grade].sort_values("score", ascending=False, kind="stable")
            if len(rows):
                file.write(f"<Folder><name>{grade}</name>\n")
                file.writelines(_placemark(row, number) for row in rows.to_dict("records"))
                file.write("</Folder>\n")
        file.write("</Document></kml>\n")


def _placemark(row: dict[str, Any], style: int) -> str:
    polygons = [
        part
        for part in shapely.get_parts(row.pop("geometry"))
        if part.geom_type == "Polygon" and part.length < 1e3 and not part.is_empty
    ]
    shapes = ""
    for polygon in polygons:
        shapes += "<Polygon>"
        for number, ring in enumerate(shapely.get_rings(polygon)):
            side = "innerBoundaryIs" if number else "outerBoundaryIs"
            text = " ".join(f"{x:.7f},{y:.7f}" for x, y in shapely.get_coordinates(ring))
            shapes += f"<{side}><LinearRing><coordinates>{text}</coordinates></LinearRing></{side}>"
        shapes += "</Polygon>"
    return (
        f"<Placemark><name>{_text(row['id'])}</name>"
        f"<description>{row['grade']}. {_text(row['reason'])}</description>"
        f"<styleUrl>#g{style}</styleUrl>{_data(row)}"
        f"{f'<MultiGeometry>{shapes}</MultiGeometry>' if len(polygons) > 1 else shapes}</Placemark>\n"
    )


def _data(values: dict[str, Any]) -> str:
    known = {name: value for name, value in values.items() if not pd.isna(value)}
    items = (
        f"<Data name={quoteattr(name)}><value>{_text(value)}</value></Data>" for name, value in known.items()
    )
    return f"<ExtendedData>{''.join(items)}</ExtendedData>"


def _text(value: object) -> str:
    """XML cannot hold control characters at all."""
    return escape(re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", "\ufffd", str(value)))
