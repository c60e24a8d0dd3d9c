"""Installed packages of Python and R, by version and commit.

A name may end in "@folder", for a package that is not where the language itself would look.
"""

import functools
import hashlib
import json
import os
import re
import site
import subprocess
from importlib import metadata
from pathlib import Path

# Not sys.path, which plug-ins extend in some processes and not in others.
SEARCH_PATH = [
    os.path.realpath(folder)
    for folder in (
        *os.environ.get("PYTHONPATH", "").split(os.pathsep),
        *([site.getusersitepackages()] if site.ENABLE_USER_SITE else []),
        *site.getsitepackages(),
    )
    if folder
]


@functools.cache
def python_packages_in(folder: Path) -> dict[str, list[str]]:
    """For each top-level file or folder in `folder`, the names of the packages that install it."""
    place = "" if str(folder) in SEARCH_PATH else f"@{os.path.relpath(folder)}"
    owners: dict[str, list[str]] = {}
    for info in [*folder.glob("*.dist-info"), *folder.glob("*.egg-info")]:
        name = info.stem.partition("-")[0].lower()
        listing = metadata.Distribution.at(info).read_text
        files = f"{name}\n{listing('top_level.txt') or ''}\n{listing('RECORD') or ''}"
        for top in set(re.findall(r"^[\w-]+", files, re.MULTILINE)):
            owners.setdefault(top, []).append(name.replace("_", "-") + place)
    return owners


def python_version_of(name: str) -> str | None:
    """The version, with the commit or a hash of the code if it came from no package index."""
    name, _, folder = name.partition("@")
    found = metadata.distributions(name=name, path=[folder] if folder else SEARCH_PATH)
    if (package := next(iter(found), None)) is None:
        return None
    source = json.loads(package.read_text("direct_url.json") or "{}")
    if commit := source.get("vcs_info", {}).get("commit_id"):
        return f"{package.version} (commit {commit})"
    if source:
        files = re.findall(
            r"^[^.].*\.(?:py|so),.*", package.read_text("RECORD") or "", re.MULTILINE
        )
        return f"{package.version} (build {hashlib.sha256(str(files).encode()).hexdigest()[:12]})"
    return package.version


@functools.cache
def ask_r() -> list[str]:
    """R's version, and then its libraries in the order of search."""
    script = "writeLines(c(as.character(getRversion()), .libPaths()))"
    answer = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True)
    lines = answer.stdout.splitlines()
    first = next((i for i, line in enumerate(lines) if re.fullmatch(r"[\d.]+", line)), None)
    return [""] if first is None else lines[first:]  # a user's profile may print before it


def r_package_at(place: Path) -> str:
    """The name of the package in this folder, or of the one that was not found by this name."""
    is_usual = not place.is_absolute() or str(place.parent) in ask_r()[1:]
    return place.name if is_usual else f"{place.name}@{os.path.relpath(place.parent)}"


def r_version_of(name: str) -> str | None:
    """The version and the commit. The date of the build also shows a package installed again."""
    name, _, folder = name.partition("@")
    for library in [folder] if folder else ask_r()[1:]:
        if (file := Path(library, name, "DESCRIPTION")).is_file():
            fields = dict(re.findall(r"^(\w+): *(.*)", file.read_text("latin-1"), re.MULTILINE))
            commit = f"commit {fields['RemoteSha']}, " if "RemoteSha" in fields else ""
            built = "".join(fields.get("Built", "").split(";")[2:3]).strip()
            return f"{fields.get('Version')} ({commit}built {built})"
    return None
