"""A seeded fuzzer of the parsers: python -m tests.io.fuzzing [ROUNDS [SEED]]

Each round damages a sound file of each kind, and reads it as a run would. That must give a result or a
``GpuRoofError``, within the caps below. The caps need Linux.
"""

import faulthandler
import io
import json
import logging
import os
import re
import resource
import sys
import tempfile
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path

import numpy as np

import gpu_roof
from gpu_roof import GpuRoofError
from gpu_roof.io.vectors.checked import read_labels
from gpu_roof.io.vectors.labels import read_truth
from gpu_roof.journal import Journal
from gpu_roof.methods.registry import METHODS
from gpu_roof.options import Reading
from gpu_roof.pipeline.inputs import open_inputs
from tests.io.surveys.test_formats import with_keys
from tests.scenes import UTM, las_of, placed, scan

MOST_SECONDS, MOST_BYTES = 20, 1 << 30
"""For one file; and of address space, beyond what the libraries take."""
SAMPLES = Path(__file__).parents[1] / "formats"
CLOUD, FOOTPRINTS = placed(scan(density=1.5, margin=2))
TOKENS = [
    b"",
    b"\0",
    b"\xff\xfe",
    b"\n",
    b"\r",
    b'"',
    b";",
    b",",
    b" ",
    b"-",
    b"#",
    b"nan",
    b"1e999",
    b"9" * 25,
    b"../",
]
VALUES = [None, True, -1, 0, 1e308, 10**30, float("nan"), "", "x", "\0", [], [[]], {}, [1, "a"], {"a": {}}]


def read_survey(path):
    for part in open_inputs(path, FOOTPRINTS, Reading(), Journal(quiet=True)).surveys[0].parts():
        list(part.chunks())


def use_model(method):
    return lambda path: gpu_roof.assess(CLOUD, FOOTPRINTS, method=method, model=path, backend="numpy")


def read_both_labels(path):
    read_labels(path, None, Journal(quiet=True))
    read_truth([path], "grade", None)


def seeds():
    """The name, the sound bytes and the reader of each kind of file."""
    rows = "".join(f"{x:.2f} {y:.2f} {z:.2f} 2\n" for x, y, z in CLOUD.xyz[:12])
    ply = "ply\nformat {} 1.0\nelement vertex 12\n" + "".join(f"property double {a}\n" for a in "xyz")
    keys = {1024: 1, 2048: 4326, 3072: 32767, 3074: 32767, 3075: 1, 3076: 9001, 4099: 9001}
    few = CLOUD.take(np.arange(12))
    las_of(CLOUD).write("tile.las")
    Path("ept-data").mkdir()
    las_of(CLOUD, None).write("ept-data/0-0-0-0.laz")
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a/cloud.xyz", rows)
        archive.writestr("a/cloud.prj", UTM)
    Path("grid.asc").write_text(
        "ncols 2\nnrows 2\nxllcorner 780000\nyllcorner 2051000\ncellsize 1\n1 2\n3 4\n"
    )
    vrt = (
        '<VRTDataset rasterXSize="2" rasterYSize="2"><GeoTransform>780000,1,0,2051002,0,-1</GeoTransform>'
        '<VRTRasterBand dataType="Float32" band="1"><SimpleSource><SourceFilename relativeToVRT="1">grid.asc'
        "</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
    )
    surveys = {
        "bare.xyz": rows,
        "table.csv": "Survey\nx;y;z;class\n" + rows.replace(" ", ";").replace(".", ","),
        "thousands.csv": "x;y;z\n780.001,26;2.051.006,48;30,83\n780.002,5;2.051.007,25;31,5\n",
        "text.ply": ply.format("ascii") + "property uchar class\nend_header\n" + rows,
        "binary.ply": (ply.format("binary_little_endian") + "end_header\n").encode() + few.xyz.tobytes(),
        "keys.las": Path(with_keys(few, keys, [(3080, -75), (3082, 5e5), (3092, 0.9996)])).read_bytes(),
        "index.vpc": json.dumps({"features": [{"properties": {}, "assets": {"data": {"href": "tile.las"}}}]}),
        "ept.json": json.dumps({"dataType": "laszip", "srs": {"authority": "EPSG", "horizontal": "32618"}}),
        "tiles.zip": packed.getvalue(),
        "mosaic.vrt": vrt,
    }
    labels = {
        "labels.csv": 'id,grade,longitude,latitude,note\n007,Destroyed,-72.3,18.5,"a, b"\n8,intact,,,\n',
        "labels.geojson": FOOTPRINTS.assign(grade="Destroyed").to_json(to_wgs84=True),
    }
    models = {"triage-1.json": use_model("triage"), "heights-1.json": use_model("heights")}
    models["topics-1.npz"] = METHODS["topics"].load_model
    found = [(name, data, read_survey) for name, data in surveys.items()]
    found += [(name, data, read_both_labels) for name, data in labels.items()]
    found += [(name, (SAMPLES / name).read_bytes(), reader) for name, reader in models.items()]
    return [(name, data.encode() if isinstance(data, str) else data, reader) for name, data, reader in found]


def damage(name, data, rng):
    """Most damage to bytes only breaks the syntax, so half of it is done to what the syntax holds."""
    if name.endswith(("json", ".vpc")) and rng.random() < 0.6:
        return json.dumps(damage_tree(json.loads(data), rng)).encode()
    if name.endswith(".npz") and rng.random() < 0.8:
        return damage_arrays(dict(np.load(io.BytesIO(data))), rng)
    for _ in range(rng.integers(1, 4)):
        at, words = rng.integers(len(data) + 1), list(re.finditer(rb"[\w.]+", data))
        token, choice = TOKENS[rng.integers(len(TOKENS))], rng.random()
        if choice < 0.4 or (name.endswith((".las", ".zip")) and choice < 0.95):
            data = data[:at] + bytes([rng.choice([0, 1, 127, 255, rng.integers(256)])]) + data[at + 1 :]
        elif choice < 0.7 and words:
            start, end = words[rng.integers(len(words))].span()
            data = data[:start] + token + data[end:]
        elif choice < 0.95:
            data = data[:at] + token * rng.choice([1, 1, 3000]) + data[at:]
        else:
            data = data[:at]
    return data


def damage_tree(tree, rng):
    if not tree or not isinstance(tree, dict | list) or rng.random() < 0.1:
        return VALUES[rng.integers(len(VALUES))]
    key = list(tree)[rng.integers(len(tree))] if isinstance(tree, dict) else rng.integers(len(tree))
    if rng.random() < 0.15:
        del tree[key]
    else:
        tree[key] = damage_tree(tree[key], rng)
    return tree


def damage_arrays(arrays, rng):
    name = list(arrays)[rng.integers(len(arrays))]
    array = arrays.pop(name)
    changes = [array.ravel()[1:], array.ravel()[:0], array[None], np.array("x"), np.full(array.shape, np.nan)]
    changes += [np.full(array.shape, -7), np.full(array.shape, 10**9), np.zeros_like(array)]
    np.savez(stored := io.BytesIO(), **arrays, **{name: changes[rng.integers(len(changes))]})
    return stored.getvalue()


def attempt(reader, path):
    """How it went: read, refused, or failed, with the traceback printed."""
    faulthandler.dump_traceback_later(MOST_SECONDS, exit=True)
    try:
        reader(path)
    except GpuRoofError as error:
        if not isinstance(error.__context__, MemoryError):
            return "refused"
        traceback.print_exception(error.__context__, limit=-3)
    except Exception:
        traceback.print_exc(limit=-3)
    else:
        return "read"
    finally:
        faulthandler.cancel_dump_traceback_later()
    return "failed"


def main(rounds=200, seed=0):
    logging.disable()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        kinds, outcomes = seeds(), Counter()
        for name, data, reader in kinds:  # The sound file must be read. This also compiles the kernels.
            Path(name).write_bytes(data)
            reader(Path(name))
        taken = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (taken + MOST_BYTES,) * 2)
        for number, (name, data, reader) in enumerate(kinds):
            for trial in range(rounds):
                Path(name).write_bytes(damage(name, data, np.random.default_rng([seed, number, trial])))
                outcomes[name, outcome := attempt(reader, Path(name))] += 1
                if outcome == "failed":
                    print(f"{name}, round {trial} of seed {seed}\n", file=sys.stderr)
            print(name, *(f"{outcomes[name, how]} {how}" for how in ("read", "refused", "failed")), sep="\t")
    return any(outcome == "failed" for _, outcome in outcomes)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
