"""Four grades from height, its variance and roof holes (Li and Tang 2020, doi:10.1155/2020/2930515).

``roofs`` measures and types each roof, ``relief``, ``holes`` and ``gaps`` find its holes, ``tree`` decides,
and ``method`` ties these together.
"""
