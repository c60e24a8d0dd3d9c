"""Makes a Python process write what it reads and runs to the journal named by SPLCM_JOURNAL.

Python imports this file at start-up if its folder is on PYTHONPATH, so it also reaches the scripts
that a method runs. Those may have any Python from 3.8 on, and no splcm.

A line of the journal has a kind, a file's modification time and a name, separated by tabs.
"""

import contextlib
import os
import re
import sys
import threading

_HERE = os.path.dirname(os.path.abspath(__file__))
_SPLCM = os.path.dirname(os.path.dirname(os.path.dirname(_HERE))) + os.sep
_STANDARD_LIBRARY = os.path.dirname(os.__file__) + os.sep
_WRITING = os.O_WRONLY | os.O_CREAT | os.O_TRUNC


def observe(journal: str) -> None:
    """Report from now on, starting with the modules that are loaded already."""
    observer = _Observer(journal)
    for module in list(sys.modules.values()):
        observer.note_file("code", getattr(module, "__dict__", {}).get("__file__"))
    sys.addaudithook(observer.hook)


class _Observer:
    """Each `on_` method takes the arguments of one of Python's audit events."""

    def __init__(self, journal: str) -> None:
        self.journal = journal
        self.noted: set = set()
        self.busy = threading.local()  # writing the journal raises events too
        self.handlers: dict = {
            "open": self.on_open,
            "import": lambda name, file, *_: self.on_code(file),  # an extension module
            "exec": lambda code: self.on_code(getattr(code, "co_filename", None)),
            "subprocess.Popen": lambda program, words, folder, *_: self.on_run(words, folder),
            "os.system": lambda command: self.on_run([command]),
            "os.listdir": self.on_list,
            "os.scandir": self.on_list,
            "os.rename": lambda source, target, *_: self.note_file("write", target),
            "ctypes.dlopen": self.on_code,
            "sqlite3.connect": self.on_database,
        }

    def hook(self, event: str, arguments: tuple) -> None:
        if event in self.handlers and not getattr(self.busy, "now", False):
            self.busy.now = True
            try:
                with contextlib.suppress(FileNotFoundError, ValueError):  # never fail the method
                    self.handlers[event](*arguments)
            finally:
                self.busy.now = False

    def note(self, kind: str, name: str, time: str = "") -> None:
        line = f"{kind}\t{time}\t{name}\n"
        if line not in self.noted:
            self.noted.add(line)
            with open(self.journal, "ab") as file:
                file.write(os.fsencode(line))

    def note_file(self, kind: str, name: object) -> None:
        if isinstance(name, (str, bytes, os.PathLike)):
            path = os.path.abspath(os.fsdecode(name))
            if not _is_standard(path):
                self.note(kind, path, repr(os.path.getmtime(path)) if os.path.exists(path) else "")

    def on_open(self, name: object, mode: object, flags: int) -> None:
        if not str(name).endswith(".pyc"):
            # A file that is opened for updating, as np.memmap does by default, is often only read.
            kind = "named" if flags & os.O_RDWR else "read"
            kind = "write" if flags & _WRITING else kind if _is_for_user() else "own"
            self.note_file(kind, name)
        elif "__pycache__" in str(name) and _is_users(str(name)):
            # Cached bytecode misses an edit that keeps the size and the second. Python now reads
            # the source instead.
            raise PermissionError(name)

    def on_list(self, name: object) -> None:
        if not isinstance(name, int) and _is_for_user():
            self.note("list", os.path.abspath(os.fsdecode(name or ".")))  # type: ignore[arg-type]

    def on_code(self, name: object) -> None:
        if name and os.path.isfile(str(name)):
            self.note_file("code", name)

    def on_database(self, name: object) -> None:
        """SQLite takes a path, or an address such as file:data.db?mode=ro."""
        self.note_file("named", re.sub(r"^file:(//)?|\?.*", "", str(name)))

    def on_run(self, words: list, folder: object = None) -> None:
        if not _is_called_by_user():
            return
        self.noted.clear()  # a program's files must be looked at again each time it runs
        words = [os.fsdecode(word) for word in words]
        self.note("run", " ".join(" ".join(words).split()))
        for word in words:
            for part in {word, *re.split(r"""[\s"'(),;=<>|&]+""", word)}:
                path = os.path.join(os.fsdecode(folder or "."), part)  # type: ignore[arg-type]
                if os.path.isfile(path):
                    self.note_file("named", path)


def _is_installed(path: str) -> bool:
    return "site-packages" in path or "dist-packages" in path


def _is_standard(path: str) -> bool:
    return path.startswith(_STANDARD_LIBRARY) and not _is_installed(path)


def _is_users(path: str) -> bool:
    return not (path.startswith((_STANDARD_LIBRARY, _SPLCM)) or _is_installed(path))


def _is_for_user() -> bool:
    """Whether the user's code has caused this event, other than by an import."""
    frame = sys._getframe()
    while frame.f_back:
        frame = frame.f_back
        file = frame.f_code.co_filename
        if "importlib" in file:
            return False
        if not file.startswith(("<frozen", _HERE)) and _is_users(file):
            return True
    return False


def _is_called_by_user() -> bool:
    """Whether the user's code asks, and not a library that probes the machine for itself."""
    frame = sys._getframe()
    while frame.f_back:
        frame = frame.f_back
        file = frame.f_code.co_filename
        if not (file.startswith(("<frozen", _HERE)) or _is_standard(file)):
            return _is_users(file) or file.endswith("program_method.py")
    return False


if __name__ == "sitecustomize":
    sys.path[:] = [folder for folder in sys.path if os.path.abspath(folder) != _HERE]
    _this = sys.modules.pop(__name__)
    try:
        import sitecustomize  # noqa: F401  (the installation's own, which this file hides)
    except ImportError:
        sys.modules[__name__] = _this
    if "SPLCM_JOURNAL" in os.environ and hasattr(sys, "addaudithook"):
        observe(os.environ["SPLCM_JOURNAL"])
