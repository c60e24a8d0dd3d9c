"""Where an archive keeps each input, so that the study finds it on another machine.

- An input inside the working directory keeps its path.
- One outside moves to `inputs/` if the study file names it, or if the code has its absolute path.
  The archive's copies of those files then call it by its new path.
- Any other keeps its place relative to the working directory, as for `open("../table.csv")`.

The code's text decides only where an input goes. What counts as an input comes from the record.
"""

import itertools
import os
import re
from collections.abc import Collection, Mapping
from pathlib import Path

_CODE = (".py", ".r", ".m", ".jl", ".sh", ".yaml", ".yml", ".toml")


def is_code(path: Path) -> bool:
    return path.suffix.lower() in _CODE and path.is_file()


def is_hidden(path: Path) -> bool:
    return any(part.startswith(".") and part != ".." for part in path.parts)


def levels_up(path: Path) -> int:
    return path.parts.count("..")


def replaced(text: str, names: Mapping[str, str]) -> str:
    """The text with each of these paths replaced, where it stands whole or starts a longer one."""
    if not names:
        return text
    longest_first = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    whole = rf"(?<![\w./~])(?:{longest_first})(?!\.?[\w+-])"  # a full stop may end the sentence
    return re.sub(whole, lambda old: names[old[0]], text)


class Layout:
    """Places the `inputs`, which are files or folders. All paths start at the working directory.

    `words` are the values in the study file.

    Attributes
    ----------
    places : the input that each path in the archive holds.
    in_code, in_study : the paths to replace in the plug-ins, and in the study file and the results.
    unreachable : the inputs that a plug-in finds by a route that cannot work in the archive.
    """

    def __init__(self, inputs: Collection[Path], words: Collection[str]) -> None:
        self._words = {word: _relative(word.replace("\\", "/")) for word in words if word}
        taken = {Path(*path.parts[:2]) for path in inputs}
        numbered = (Path("inputs", str(number)) for number in itertools.count(1))
        self._new_folders = (folder for folder in numbered if folder not in taken)
        self._moved_folders: dict[Path, Path] = {}

        code = "\n".join(x.read_text("utf-8", "replace") for x in inputs if is_code(x))
        named = self._named(inputs, "\n".join([code, *words]))
        # A plug-in takes along the inputs beside it, which it may import.
        folders = {x.parent if is_code(x) else x for x in named if is_code(x) or x.is_dir()}
        for folder in sorted(filter(_must_move, folders), key=_depth):
            self._moved_folders[folder] = self._within_moved(folder) or next(self._new_folders)
        new = {path: self._new_place(path) for path in sorted(named)}

        self.in_code = {str(Path.cwd()): "."}
        self.in_code |= {name: str(new[x]) for x in new for name in _absolute_names(x)}
        self.in_study = self.in_code | {
            word: str(new[path])
            for word, path in self._words.items()
            if path in new and (new[path] != path or Path(word).is_absolute())
        }
        self.places: dict[Path, Path] = {}
        self.unreachable: list[Path] = []
        for path in sorted(inputs):
            place = new.get(path) or self._within_moved(path)
            is_relative_in_code = _stands_in(code, str(path))
            if not (place or is_relative_in_code) and levels_up(path) == len(Path.cwd().parents):
                place = self._new_place(path)  # its relative path would spell out the absolute one
                self.unreachable.append(path)
            if place:
                self.places[place] = path
            if is_relative_in_code or not place:
                self.places[path] = path

    def _named(self, inputs: Collection[Path], text: str) -> set[Path]:
        """The inputs, and the folders above them, that the study file or an absolute path names."""
        above = {_relative(folder) for path in inputs for folder in _absolute(path).parents}
        candidates = {x for x in (*inputs, *above) if not Path.cwd().is_relative_to(_absolute(x))}
        named = candidates.intersection(self._words.values())
        for path in sorted(candidates, key=_depth, reverse=True):
            # A path that has been found must not also count for the folders that it starts with.
            rest = replaced(text, dict.fromkeys(_absolute_names(path), ""))
            if rest != text:
                named.add(path)
                text = rest
        return named

    def _within_moved(self, path: Path) -> Path | None:
        for folder, new in self._moved_folders.items() if _must_move(path) else ():
            below = Path(os.path.relpath(path, folder))
            if not (levels_up(below) or is_hidden(below)):
                return new / below
        return None

    def _new_place(self, path: Path) -> Path:
        if not _must_move(path):
            return path
        return self._within_moved(path) or next(self._new_folders) / path.name


def _must_move(path: Path) -> bool:
    return bool(levels_up(path)) or is_hidden(path if path.is_dir() else path.parent)


def _absolute(path: Path) -> Path:
    return Path(os.path.normpath(Path.cwd() / path))


def _relative(path: str | Path) -> Path:
    return Path(os.path.relpath(path))


def _depth(path: Path) -> tuple[int, Path]:
    return len(_absolute(path).parts), path


def _absolute_names(path: Path) -> list[str]:
    absolute = _absolute(path)
    if Path.home() not in absolute.parents:
        return [str(absolute)]
    return [str(absolute), str("~" / absolute.relative_to(Path.home()))]


def _stands_in(text: str, name: str) -> bool:
    return replaced(text, {name: ""}) != text
