"""What a user can say about a log that the file does not."""

from typing import Literal

from pydantic import Field

from pilewatch.model.base import Frozen, Id, Text
from pilewatch.model.site import TimeZone

DateOrder = Literal["dmy", "mdy", "ymd"]


class LogOptions(Frozen):
    pile: Id | None = Field(None, description="The pile of every reading. Default: the log's, else the rig's")
    start: Text | None = Field(None, description="What elapsed times count from, or the day of clock times")
    date_order: DateOrder | None = Field(None, description="For dates such as 03/11/2023")
    time_zone: TimeZone | None = Field(None, description="Default: the rig's profile's, else the site's")
    depth_down: Literal["positive", "negative"] | None = Field(
        None, description="The sign of depths in the hole"
    )
    decimal_mark: Literal["point", "comma"] | None = Field(None, description="For numbers such as 1,250")
