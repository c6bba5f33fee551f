"""A program written against a release keeps working: a later one may add, but never remove or reorder."""

import pytest

from onemachine import compare
from release.released_surface import flags_of
from release.releases import RELEASES
from release.write_files import names_with


def breaks(released, now):
    """Return the aspects in which the description `now` would break a user of `released`."""
    rules = {
        "parameters": takes_the_same_calls,
        "fields": lambda old, new: new[: len(old)] == old,
        "members": lambda old, new: [member for member in new if member in old] == old,
        "bases": lambda old, new: set(old) <= set(new),
        "abstract": lambda old, new: set(new) <= set(old),
    }
    return [aspect for aspect, old in released.items() if not rules[aspect](old, now.get(aspect, []))]


def takes_the_same_calls(old, new):
    def stands_for(now, then):
        return then in (now, now.partition("=")[0], f"*{now}")

    positional = [word for word in old if not word.startswith("*")]
    added = [now for now in new if not any(stands_for(now, then) for then in old)]
    return (
        all(any(stands_for(now, then) for now in new) for then in old)
        and all(map(stands_for, new, positional))
        and all("=" in word or word.startswith(("**", "...")) for word in added)
    )


@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_every_released_name_takes_what_it_took(release):
    names, now = release.stored("names.json"), names_with(compare(results=release / "runs.jsonl"))
    broken = {name: breaks(about, now[name]) if name in now else ["missing"] for name, about in names.items()}
    assert {name: (aspects, names[name], now.get(name)) for name, aspects in broken.items() if aspects} == {}


@pytest.mark.parametrize(
    ("parameters", "compatible"),
    [
        ("a b=1 *c=2", True),
        ("a b=1 d=0 *e=0 *c=2", True),
        ("a=0 b=1 c=2", True),
        ("a d=0 b=1 *c=2", False),
        ("a b=2 *c=2", False),
        ("a *b=1 *c=2", False),
        ("a b=1", False),
        ("a b=1 *c=2 *d", False),
    ],
)
def test_a_changed_signature_is_told_from_a_grown_one(parameters, compatible):
    assert takes_the_same_calls(["a", "b=1", "*c=2"], parameters.split()) == compatible


@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_every_released_command_keeps_its_flags(release):
    for name, flags in release.stored("flags.json").items():
        now = flags_of(name)
        assert {flag: now.get(flag) for flag in flags} == flags, name
