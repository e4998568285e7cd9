"""GPX, for handheld GPS receivers."""

from pathlib import Path

import geopandas as gpd

from gpu_roof.io.results.markup import XML_HEADER, description, worksite_words, xml_text

_NAMESPACES = 'xmlns="http://www.topografix.com/GPX/1/1" xmlns:roof="urn:gpu-roof"'
_EXTENSIONS = ("rank", "id", "grade", "latitude", "longitude", "area", "people", "geo")


def write_worksites(worksites: gpd.GeoDataFrame, path: Path) -> None:
    """Write a waypoint for each worksite. Its name is its rank, as a receiver shows few characters."""
    with path.open("w", encoding="utf-8") as file:
        file.write(f'{XML_HEADER}<gpx version="1.1" creator="gpu-roof" {_NAMESPACES}>\n')
        for site in worksites.to_dict("records"):
            columns = "".join(f"<roof:{name}>{xml_text(site[name])}</roof:{name}>" for name in _EXTENSIONS)
            file.write(
                f'<wpt lat="{site["latitude"]:.6f}" lon="{site["longitude"]:.6f}"><name>{site["rank"]}</name>'
                f"<desc>{description(worksite_words(site))}</desc><type>{site['grade']}</type>"
                f"<extensions>{columns}</extensions></wpt>\n"
            )
        file.write("</gpx>\n")
