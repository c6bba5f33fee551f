"""Describes what a program can reach through the public names, as plain values."""

import inspect
import io
import re
from contextlib import redirect_stdout
from dataclasses import fields, is_dataclass
from enum import Enum
from importlib import import_module
from importlib.metadata import entry_points

MODULES = ("onemachine", "onemachine.plugin", "onemachine.conformance")
BUILT_BY_US = ("Run", "MipRun")  # a plug-in is handed these, and never calls the class
INTERNAL = ("solve_model", "solve_scope")  # they take and give internal types


def command(*arguments):
    """Run the installed command in this process, and return its exit code and what it printed."""
    (script,) = entry_points(group="console_scripts", name="onemachine")
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)) as out:
        code = script.load()(list(map(str, arguments)))
    return code, out.buffer.getvalue().decode()


def flags_of(name):
    """Return each flag in a command's help, and whether it takes a value."""
    code, text = command(*name.split(), "--help")
    assert code == 0
    headings = re.findall(r"^  (-\S.*?)(?:  |$)", text, re.MULTILINE)
    return {
        flag: bool(re.search(r" [^-]", words)) for words in headings for flag in re.findall(r"--?[a-z][-a-z]*", words)
    }


def public_names():
    """Return a description of each public name, and of each public member of a class, by its dotted path."""
    names = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            names |= described(f"{module.__name__}.{name}", getattr(module, name))
    return names


def described(path, thing):
    if not inspect.isclass(thing):
        return {path: {"parameters": _parameters(thing)} if callable(thing) else {}}
    about = {"bases": [base.__name__ for base in thing.__mro__[1:] if _is_public(base)]}
    if issubclass(thing, Enum):
        return {path: about | {"members": [f"{member.name}={member.value}" for member in thing]}}
    if is_dataclass(thing):
        about["fields"] = [field.name for field in fields(thing)]
    if inspect.isfunction(thing.__init__) and thing.__name__ not in BUILT_BY_US:
        about["parameters"] = _parameters(thing)
    if inspect.isabstract(thing):
        about["abstract"] = sorted(thing.__abstractmethods__)
    ours = [base for base in thing.__mro__ if base.__module__.startswith("onemachine")]
    members = sorted({name for base in ours for name in vars(base) if not name.startswith("_")} - set(INTERNAL))
    return {path: about} | {
        f"{path}.{name}": {"parameters": _parameters(member)} if callable(member) else {}
        for name, member in ((name, getattr(thing, name)) for name in members)
    }


def _is_public(base):
    return base.__module__ == "builtins" or any(base.__name__ in import_module(name).__all__ for name in MODULES)


def _parameters(function):
    """Return the parameters as in a `def`, but with "*" before each that is keyword-only."""
    words = []
    for name, parameter in inspect.signature(function).parameters.items():
        stars = {"KEYWORD_ONLY": "*", "VAR_KEYWORD": "**", "VAR_POSITIONAL": "..."}.get(parameter.kind.name, "")
        words.append(stars + name + ("" if parameter.default is parameter.empty else f"={parameter.default!r}"))
    return words
