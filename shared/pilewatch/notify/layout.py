"""A message as paragraphs that fit a receiver's limit."""

from dataclasses import dataclass

from pilewatch.notify.message import Message
from pilewatch.text.catalogue import Translator


@dataclass(frozen=True, slots=True)
class Paragraph:
    lines: tuple[str, ...]
    url: str | None = None

    def text(self) -> str:
        return "\n".join((*self.lines, self.url) if self.url else self.lines)


def as_text(title: str, paragraphs: list[Paragraph]) -> str:
    return "\n\n".join((title, *(paragraph.text() for paragraph in paragraphs)))


def inert(text: str) -> str:
    """Even in plain text, chat clients act on <at>, <@user>, <a href>, @all and [label](url)."""
    return text.replace("<", "＜").replace("@", "＠").replace("](", "] (")


def paragraphs(message: Message, most_bytes: int, *, chat: bool = False) -> list[Paragraph]:
    """As many whole items as fit under the title, then how many are left out and where to see them."""
    say = Translator(message.language)
    clean = inert if chat else str
    if message.intro:
        return [Paragraph((clean(message.intro),), message.url)]

    def rest(count: int) -> list[Paragraph]:
        return [Paragraph((say("notify.more", count=count),), message.url)] if count else []

    kept: list[Paragraph] = []
    for item in message.items:
        left = rest(len(message.items) - len(kept) - 1)
        # An item whose details do not fit still gives its pile and its link.
        for lines in (item.lines, item.lines[:1]):
            paragraph = Paragraph(tuple(map(clean, lines)), item.url)
            if len(as_text(clean(message.title), [*kept, paragraph, *left]).encode()) <= most_bytes:
                kept.append(paragraph)
                break
        else:
            break
    return [*kept, *rest(len(message.items) - len(kept))]
