"""Where the workflow and the study files are: inside an installed wheel, or in the checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[2]
ROOT = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parents[1]


def study_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted((ROOT / "config").glob("*.yaml"))}
