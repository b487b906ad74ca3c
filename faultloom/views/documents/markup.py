"""Text as Markdown or LaTeX that shows it and does nothing else."""

from __future__ import annotations

import re


class Code(str):
    """A name or a formula, which is set in a typewriter face."""

    __slots__ = ()


_ENTITIES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}
_LATEX = {letter: f"\\{letter}" for letter in "#$%&{}"} | {
    "_": r"\_\allowbreak{}",
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "`": r"\textasciigrave{}",
    "-": "-{}",  # or two would become a dash
}


def _one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text).strip()


def markdown(text: str) -> str:
    line = _one_line(text)
    if isinstance(text, Code) and line and not set(line) & set("`|"):
        return f"`{line}`"
    active = r"[\\`*_{}\[\]#!|~$@<>&]|:(?=\S)|(?<=[wW]{3})\."  # the last two could make a link
    return re.sub(active, lambda match: _ENTITIES.get(match[0], f"\\{match[0]}"), line)


def latex(text: str) -> str:
    line = "".join(_LATEX.get(letter, letter) for letter in _one_line(text))
    return rf"\texttt{{{line}}}" if isinstance(text, Code) and line else line
