"""Checking an entry with a `command`."""

import shlex
import shutil
from pathlib import Path
from typing import Any

from splcm.registry.program_method import INPUTS, OUTPUTS, PLACEHOLDER
from splcm.study.reading.spelling import unknown

_SHELL_OPERATORS = {"|", "||", "&&", ";", "<", ">", ">>", "2>", "2>&1"}


def check_command(parameters: dict[str, Any], has_environment: bool) -> None:
    command = parameters["command"]
    words = shlex.split(command) if isinstance(command, str) else []
    if not words:
        raise ValueError("command must be text, such as 'julia fit.jl {rows} {estimate} {seed}'")
    if operators := _SHELL_OPERATORS.intersection(words):
        raise ValueError(f"command: no shell reads it, so put {min(operators)} in a script")
    used = set(PLACEHOLDER.findall(command))
    own = parameters.keys() - {"command"}
    if taken := own.intersection(INPUTS + OUTPUTS):
        raise ValueError(f"the study fills in {{{min(taken)}}} itself; rename that parameter")
    if unused := own - used:
        raise ValueError(f"the command has no placeholder {{{min(unused)}}} for that parameter")
    for word in words:  # braces within a word may belong to the program's own language
        match = PLACEHOLDER.fullmatch(word)
        if match and match[1] not in (*INPUTS, *OUTPUTS, *own):
            raise ValueError(f"command: {unknown('placeholder', match[1], [*INPUTS, *OUTPUTS])}")
    if used.isdisjoint(OUTPUTS):
        raise ValueError("command needs {estimate} or {precision}, the file for its result")
    if not has_environment and not shutil.which(words[0]):
        raise ValueError(f"command: {words[0]} is not an executable file or on the PATH")


def environment_file(file: Any, is_program: bool) -> str:
    if not is_program:
        raise ValueError(
            "conda needs a `command`, such as 'Rscript fit.R {rows} {estimate}', since a plug-in "
            "runs in the study's own environment"
        )
    if not isinstance(file, str) or not file.endswith((".yaml", ".yml")):
        raise ValueError("conda must name an environment file that ends in .yaml")
    if not Path(file).is_file():
        raise ValueError(f"conda: there is no file {file!r} in {Path.cwd()}")
    return file
