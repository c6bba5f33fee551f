"""A stored result inside the HTML page, so that the page can be checked, explained and replanned."""

import json
import re
from typing import Any

from onemachine.problem.errors import InputError

_OPENING = '<script id="onemachine-result" type="application/json">'
_PAGE = re.compile(r"\s*<!doctype html", re.IGNORECASE)


def embedded(document: dict[str, Any]) -> str:
    """With no "<" in it, nothing that a user wrote can end the element."""
    return _OPENING + json.dumps(document).replace("<", "\\u003c") + "</script>"


def unwrapped(text: str) -> str:
    """Return the JSON in one of our pages, and any text that is no page as it is."""
    if not _PAGE.match(text):
        return text
    if _OPENING not in text:
        raise InputError("this HTML page holds no stored plan; use a JSON, XLSX or CSV file")
    return text.partition(_OPENING)[2].partition("</script>")[0]
