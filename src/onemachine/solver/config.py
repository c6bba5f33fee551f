"""Options kept in a TOML or YAML file."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from onemachine.solver.errors import OptionError
from onemachine.solver.options import checked_options

_NUMBERS = ("time_limit", "gap", "threads", "seed", "memory_limit", "horizon", "sizes", "seeds", "spread", "longest")
_OUR_BACKENDS = ("auto", "dp", "search", "highs", "scip", "cbc")
_SWITCHES = dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(("false", "no", "off"), False)


def load_config(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the checked `solve` options in a config file."""
    table = read_settings(path)
    if "constraints" in table:
        raise OptionError(
            f"{path}: constraints run code, so no config file may name them; "
            "give --constraints FILE.py:FUNCTION, or constraints= in Python"
        )
    try:
        return checked_options(table)
    except OptionError as error:
        raise OptionError(f"{path}: {error}") from None


def read_settings(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the top-level table of a TOML or YAML file."""
    if not isinstance(path, str | os.PathLike):
        raise OptionError(f"config must be the path of a TOML or YAML file, not {path!r}")
    parse = {".toml": _parse_toml, ".yaml": _parse_yaml, ".yml": _parse_yaml}.get(Path(path).suffix.lower())
    if parse is None:
        raise OptionError(f"{path}: a config file's name must end in .toml, .yaml or .yml")
    try:
        raw = Path(path).read_bytes()
        table = parse(raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except OSError as error:
        raise OptionError(f"{path}: cannot read the config file: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise OptionError(f"{path}, line {line}: this is not UTF-8 text; save the file as UTF-8") from None
    except ValueError as error:
        raise OptionError(f"{path}: {error}") from None
    if not isinstance(table, dict):
        raise OptionError(f"{path}: a config file must hold keys with values, not {table!r:.60}")
    return _as_meant(table)


def _as_meant(table: dict[str, Any]) -> dict[str, Any]:
    """Take "DP" for "dp" and "5" for 5, also in an experiment's lists and groups. Raw solver options stay as typed."""
    return {key: _value_meant(key, value) for key, value in table.items()}


def _value_meant(key: str, value: Any) -> Any:
    if isinstance(value, list):
        return [_value_meant(key, item) for item in value]
    if isinstance(value, dict):
        if key == "objective":
            return {_value_meant(key, name): _value_meant("gap", weight) for name, weight in value.items()}
        return _as_meant(value) if key == "groups" else value
    if not isinstance(value, str):
        return value
    text = value.strip().lower()
    if key in _NUMBERS:
        for kind in (int, float):
            with suppress(ValueError):
                return kind(text)
    elif key in ("backend", "backends"):
        return text if text in _OUR_BACKENDS else value  # a plug-in's name may have capitals
    elif key in ("presolve", "whole_jobs"):
        return _SWITCHES.get(text, text)
    elif key in ("objective", "form", "forms", "families"):
        return re.sub(r"(?<=[a-z]{2})[ -](?=[a-z])", "_", text) if key == "objective" else text
    return value


def _parse_toml(text: str) -> Any:
    import tomllib

    return tomllib.loads(text)


def _parse_yaml(text: str) -> Any:
    import yaml

    class Loader(yaml.SafeLoader):
        def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
            seen = set()
            for key, _ in node.value:
                if str(key.value) in seen:
                    raise ValueError(f"line {key.start_mark.line + 1}: the key {key.value!r} is given twice")
                seen.add(str(key.value))
            return super().construct_mapping(node, deep)

    # YAML 1.1 would read 1e-4 and inf as text.
    number = re.compile(r"[-+]?(\d+\.?\d*[eE][-+]?\d+|inf)$")
    Loader.add_implicit_resolver("tag:yaml.org,2002:float", number, list("-+0123456789i"))
    try:
        table = yaml.load(text, Loader)
    except yaml.YAMLError as error:
        raise ValueError(" ".join(str(error).replace('in "<unicode string>",', "at").split())) from None
    return {} if table is None else table
