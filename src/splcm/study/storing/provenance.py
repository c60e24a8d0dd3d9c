"""What produced a study's results."""

import json
import platform
import re
import subprocess
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib import metadata
from typing import Any

from splcm.study.shipped import ROOT
from splcm.study.storing.columns import FORMAT_VERSION


def provenance(used: Mapping[str, str]) -> dict[str, Any]:
    """`used` holds the signatures of all that the study's jobs depended on."""
    needed = [line for line in metadata.requires("splcm") or () if "extra ==" not in line]
    names = ["splcm", *(re.split(r"[^\w.-]", line)[0] for line in needed)]
    others = {
        "r": used.get("R:"),
        "r_packages": _versions(used, "R package"),
        "programs": _versions(used, "program"),
    }
    return {
        "format_version": FORMAT_VERSION,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "commit": _commit(),
        "python": platform.python_version(),
        "platform": platform.platform(),
        "packages": {name: metadata.version(name) for name in names} | _versions(used, "package"),
        **{key: value for key, value in others.items() if value},
    }


def _versions(used: Mapping[str, str], kind: str) -> dict[str, str]:
    """The packages of one kind, without the folders that some names carry after an @."""
    return {
        item.removeprefix(f"{kind}:").partition("@")[0]: version
        for item, version in sorted(used.items())
        if item.startswith(f"{kind}:") and version != "absent"
    }


def _commit() -> str | None:
    """The commit of splcm's checkout, with "-dirty" after edits, or the one that pip installed."""
    if not (ROOT / ".git").exists():
        source = metadata.distribution("splcm").read_text("direct_url.json")
        return json.loads(source or "{}").get("vcs_info", {}).get("commit_id")
    command = [
        "git",
        "-C",
        str(ROOT),
        "describe",
        "--always",
        "--dirty",
        "--abbrev=40",
        "--exclude=*",
    ]
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return None
