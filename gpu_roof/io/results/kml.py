"""KML, for phones: outlines coloured by grade, and a numbered pin on each worksite."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely

from gpu_roof.grades import COLOURS, GRADES, NOT_ANALYSED
from gpu_roof.io.crs import WGS84
from gpu_roof.io.results.markup import XML_HEADER, description, worksite_words, xml_text
from gpu_roof.io.results.record import KEY, Record

_MEASURE_DECIMALS = 3  # Enough to read on a phone. The other formats keep every digit.
_LONGEST_RING = 1000.0  # Degrees. A longer one has coordinates that are nowhere on Earth.
_MAGENTA = "ffff00ff"  # Not Analysed has no fill, so its line must stand out on any imagery.


def write_result(
    table: gpd.GeoDataFrame, record: Record, path: Path, worksites: gpd.GeoDataFrame | None = None
) -> None:
    """Write a folder a grade, worst first, so that a team can turn the intact buildings off; then pins."""
    table = table.to_crs(WGS84).round(dict.fromkeys(record["columns"][1:], _MEASURE_DECIMALS))

    def body() -> Iterator[str]:
        yield _data({KEY: json.dumps(record)})
        for grade in GRADES:
            rows = table[table["grade"] == grade].sort_values("score", ascending=False, kind="stable")
            yield from _folder(grade, [_building(row) for row in rows.to_dict("records")])
        if worksites is not None:
            yield from _pins(worksites)

    _write_document(f"Building damage, {record['created'][:10]}", body(), path)


def write_worksites(worksites: gpd.GeoDataFrame, path: Path) -> None:
    """Write the pins alone."""
    _write_document("Candidate worksites", _pins(worksites), path)


def _write_document(name: str, body: Iterable[str], path: Path) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write(f'{XML_HEADER}<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>{name}</name>')
        file.writelines(map(_style, GRADES))
        file.writelines(body)
        file.write("</Document></kml>\n")


def _style(grade: str) -> str:
    """KML spells a colour as opacity, blue, green and red."""
    red, green, blue = bytes.fromhex(COLOURS[grade].removeprefix("#"))
    colour = f"{blue:02x}{green:02x}{red:02x}"
    line, fill = (_MAGENTA, f"00{colour}") if grade == NOT_ANALYSED else (f"ff{colour}", f"b0{colour}")
    return (
        f'<Style id="g{GRADES.index(grade)}"><IconStyle><color>{line}</color></IconStyle>'
        f"<LineStyle><color>{line}</color><width>2</width></LineStyle>"
        f"<PolyStyle><color>{fill}</color></PolyStyle></Style>\n"
    )


def _folder(name: str, placemarks: list[str]) -> list[str]:
    return [f"<Folder><name>{name}</name>\n", *placemarks, "</Folder>\n"] if placemarks else []


def _pins(worksites: gpd.GeoDataFrame) -> list[str]:
    """A pin is named by its rank, which is short enough to say over a radio."""
    pins = []
    for site in worksites.drop(columns="geometry").to_dict("records"):
        point = f"<Point><coordinates>{site['longitude']:.6f},{site['latitude']:.6f}</coordinates></Point>"
        # A GIS would take a column called name for the name of the pin.
        columns = {"building" if name == "name" else name: value for name, value in site.items()}
        pins.append(_placemark(site["rank"], worksite_words(site), columns, point))
    return _folder("Candidate worksites", pins)


def _building(row: dict[str, Any]) -> str:
    polygons = [
        _polygon(part)
        for part in shapely.get_parts(row.pop("geometry"))
        if part.geom_type == "Polygon" and part.length < _LONGEST_RING and not part.is_empty
    ]
    shape = f"<MultiGeometry>{''.join(polygons)}</MultiGeometry>" if len(polygons) > 1 else "".join(polygons)
    return _placemark(row["id"], f"{row['grade']}. {row['reason']}", row, shape)


def _polygon(polygon: shapely.Polygon) -> str:
    rings = ""
    for number, ring in enumerate(shapely.get_rings(polygon)):
        side = "innerBoundaryIs" if number else "outerBoundaryIs"
        text = " ".join(f"{x:.7f},{y:.7f}" for x, y in shapely.get_coordinates(ring))
        rings += f"<{side}><LinearRing><coordinates>{text}</coordinates></LinearRing></{side}>"
    return f"<Polygon>{rings}</Polygon>"


def _placemark(name: object, words: str, row: dict[str, Any], shape: str) -> str:
    return (
        f"<Placemark><name>{xml_text(name)}</name><description>{description(words)}</description>"
        f"<styleUrl>#g{GRADES.index(row['grade'])}</styleUrl>{_data(row)}{shape}</Placemark>\n"
    )


def _data(values: dict[str, Any]) -> str:
    items = (
        f'<Data name="{xml_text(name)}"><value>{xml_text(value)}</value></Data>'
        for name, value in values.items()
        if not pd.isna(value)
    )
    return f"<ExtendedData>{''.join(items)}</ExtendedData>"
