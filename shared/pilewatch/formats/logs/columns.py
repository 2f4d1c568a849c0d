"""What a log's column holds, going by its header."""

import re
from dataclasses import dataclass
from typing import Literal

from pilewatch.formats.channels import NAMED, UNITS
from pilewatch.formats.profile import Profile
from pilewatch.formats.tables.cells import fold, narrow
from pilewatch.formats.tables.units import convertible, split_header, unit_named

_NAMES = {
    "ts": "ts time timestamp datetime zeit uhrzeit elapsed elapsedtime 时间 时刻 时间戳 采集时间 "
    "记录时间 采样时间 日期时间 历时 用时",
    "date": "date datum 日期",
    "pile": "pile pileid pileno pilenumber 桩号 桩编号 桩位号 桩",
    "element": "element elementid 支盘 支盘号 支盘编号 部位",
    "kind": "kind",
    "depth_m": "depth tiefe 深度 钻深 钻进深度 钻孔深度 挤扩深度",
    "pressure_mpa": "pressure 压力 挤扩压力 油压",
    "lift_m": "lift 上浮 上浮量 设备上浮量",
    "angle_deg": "angle 角度 转角",
    "torque_knm": "torque 扭矩",
    "crowd_kn": "crowd crowdforce 加压力 钻压 竖向压力",
    "rpm": "rpm rotation rotationspeed rotationtool rsp 转速",
    "concrete_m3": "concrete concretevolume 累计方量 累计灌注量 累计混凝土方量",
    "diameter_m": "diameter 直径",
    "slurry_drop_m": "slurrydrop 泥浆下降 泥浆下降量 泥浆液面下降",
    "fill_height_m": "fillheight 投料高度",
    "lift_height_m": "liftheight 拔管高度",
    "offset_m": "offset",
    "ten_blow_set_cm": "tenblowset 十击贯入度",
    "blows": "blows 锤击数",
    "round": "round 夯扩次数",
    "revision": "revision",
    "stroke": "stroke 挤扩次数 挤扩序号",
}
_FIELDS = {word: field for field, words in _NAMES.items() for word in words.split()}
_ROW_NUMBERS = frozenset({"", "序号", "no", "index", "row", "unnamed0"})
# So that a rig's metric and imperial logs fill the same channels.
_METRIC = {"ft": "m", "in": "mm", "psi": "bar", "ft/min": "m/h", "kip": "kN", "lbf": "kN", "lbf·ft": "kN·m"}
_SPELT = {"%": "pct", "°": "deg", "kN·m": "knm", "N·m": "nm"}
_LAST_WORD = re.compile(r"(.+?)[\s_/]+([^\s_/]+)")


@dataclass(frozen=True, slots=True)
class Column:
    index: int
    header: str
    # Its name in a reading.
    key: str
    # `other` is kept and charted but never judged; `tag` is left to the rig's profile.
    role: Literal["time", "date", "text", "channel", "tag", "other"]
    unit: str | None = None
    to: str | None = None


def _split(header: str) -> tuple[str, str | None]:
    words, unit = split_header(header)
    match = _LAST_WORD.fullmatch(words) if unit is None else None
    if match and (named := unit_named(match[2])) and (fold(match[1]) in _FIELDS or named in ("bar", "psi")):
        return match[1], named
    return words, unit


def column_of(index: int, header: str, profile: Profile | None) -> Column | None:
    """None for a column that only numbers the rows."""
    header = " ".join(header.split())
    if profile and (tag := profile.tag(header)) and tag.channel != "ts":
        return Column(index, header, header, "text" if tag.channel in NAMED else "tag")
    words, unit = _split(header)
    field = "ts" if profile and profile.tag(header) else _FIELDS.get(fold(words))
    if field in ("ts", "date"):
        return Column(index, header, header, "time" if field == "ts" else "date", unit)
    if field in NAMED:
        return Column(index, header, field, "text")
    if field is not None:
        to = UNITS[field]
        # Metres or feet, MPa or bar: a measurement with no unit is not guessed at.
        if convertible(unit, to) if unit else to in (None, "rpm", "°"):
            return Column(index, header, field, "channel", unit, to)
    if unit is None:
        return None if fold(header) in _ROW_NUMBERS else Column(index, header, _plain(header), "other")
    to = _METRIC.get(unit, unit)
    return Column(index, header, _snake(f"{words} {_SPELT.get(to, to)}"), "other", unit, to)


def _snake(text: str) -> str:
    return re.sub(r"\W+", "_", narrow(text).lower()).strip("_")


def _plain(header: str) -> str:
    """With a unit that we do not know, it is still named like the rest."""
    return _snake(header) if narrow(header).endswith((")", "]")) else header.lower()
