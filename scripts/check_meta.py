"""Checks a distribution's META.json for what version 1.0.0 of PGXN's specification requires."""
import json
import pathlib
import re
import sys

SEMANTIC_VERSION = r"\d+\.\d+\.\d+"

folder = pathlib.Path(sys.argv[1])
meta = json.loads((folder / "META.json").read_text())
assert all(meta.get(key) for key in ["name", "abstract", "maintainer", "license", "provides"])
assert meta["meta-spec"]["version"] == "1.0.0"
assert re.fullmatch(SEMANTIC_VERSION, meta["version"])
assert folder.name == f"{meta['name']}-{meta['version']}"
for extension in meta["provides"].values():
    assert re.fullmatch(SEMANTIC_VERSION, extension["version"])
    assert (folder / extension["file"]).is_file() and (folder / extension["docfile"]).is_file()
