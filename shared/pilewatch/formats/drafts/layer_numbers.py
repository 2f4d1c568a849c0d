"""Layer numbers as reports print them: ③1, ③-1, 3-1, (3)1 and 3₁ are one layer, and 31 is another."""

import re
import unicodedata

from pilewatch.formats.tables.cells import narrow

_CIRCLED = "\u2460-\u249b\u24ea-\u24fe\u2776-\u2793\u3251-\u325f\u32b1-\u32bf"
_SUBSCRIPTS = "\u2080-\u2089"
_FUSED = re.compile(
    rf"第?((?:[{_CIRCLED}]|[(（<]\d+(?:-\d+)*[)）>]|\d)[-－—_.\d{_SUBSCRIPTS}{_CIRCLED}]*(?:[A-Za-z](?![A-Za-z])\d?)?)"
    r"(?:层?[\s、:：]*(?=[\u4e00-\u9fff])|[\s:]+(?=[A-Za-z]))(.+)",
    re.DOTALL,
)
_FUSED_AFTER = re.compile(
    rf"(.*[\u4e00-\u9fff]) ?((?:[{_CIRCLED}]|<\d+(?:-\d+)*>)[-\d{_SUBSCRIPTS}]*)层?", re.DOTALL
)


def number_key(number: str) -> str:
    spaced = re.sub(f"[{_CIRCLED}]", lambda match: f" {unicodedata.numeric(match[0]):.0f} ", number)
    spaced = re.sub(f"[{_SUBSCRIPTS}]+", r" \g<0>", spaced)
    parts = re.findall(r"[0-9]+|[^\W\d_]+", re.sub("第|层|layer", " ", narrow(spaced).lower()))
    parts = [part.lstrip("0") or "0" for part in parts]
    while len(parts) > 1 and parts[-1] == "0":
        parts.pop()
    return "-".join(parts) or number


def split_number(name: str) -> tuple[str | None, str]:
    """`12粉质黏土` is layer 12, 粉质黏土, and so is `粉质黏土⑫`."""
    if not _FUSED.fullmatch(name) and (after := _FUSED_AFTER.fullmatch(name)):
        return after[2], after[1]
    match = _FUSED.fullmatch(name)
    return (match[1].rstrip("-－—_."), match[2]) if match else (None, name)
