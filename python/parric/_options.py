"""Turns a dict of PETSc options into the words that PETSc reads."""

import numbers
import os
import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

OptionValue: TypeAlias = str | float | bool | os.PathLike[str] | Sequence[str | float] | None
Options: TypeAlias = Mapping[str, OptionValue]


def option_list(options: Options | None, arguments: Options) -> list[tuple[str, str | None]]:
    """Pairs of a name with its dash and a value. An options file comes first, so that the other options override it.

    `arguments` has the options that the call's own arguments stand for, with None for those that were not given.
    """
    if options is not None and not isinstance(options, Mapping):
        raise TypeError(f"options must be a dict such as {{'are_type': 'radi'}}, not a {type(options).__name__}")
    words = {_name(name): _value(name, value) for name, value in (options or {}).items()}
    for name, value in arguments.items():
        if value is not None and words.setdefault(_name(name), _value(name, value)) != _value(name, value):
            raise ValueError(f"options asks for {name} {words[_name(name)]}, but the call asks for {value}")
    return sorted(words.items(), key=lambda word: word[0] != "-options_file")


def tolerance(tol: float, below: float) -> float:
    """The argument tol, once it is known to be valid."""
    if not isinstance(tol, numbers.Real):
        raise TypeError(f"tol must be a number, not a {type(tol).__name__}")
    if not 0 < tol < below:
        raise ValueError(f"tol must lie between 0 and {below}, but is {tol}")
    return float(tol)


def _name(name: object) -> str:
    if not isinstance(name, str):
        raise TypeError(f"a name in options must be a str, not {name!r}")
    if not re.fullmatch(r"-?[A-Za-z][!-~]{0,250}", name):
        raise ValueError(f"{name!r} in options is not the name of an option")
    return "-" + name.removeprefix("-")


def _value(name: str, value: object) -> str | None:
    if value is None:
        return None
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        return repr(float(value)).removesuffix(".0")  # an integer option takes 1e3 too
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, list | tuple):
        return ",".join(_value(name, entry) or "" for entry in value)
    raise TypeError(f"options[{name!r}] must be a str, a number, a bool, a path, a list or None, not a {type(value).__name__}")
