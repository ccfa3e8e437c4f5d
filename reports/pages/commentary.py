"""The team's own paragraphs, placed in a round's sections."""

from collections.abc import Sequence
from dataclasses import replace

from markupsafe import Markup

from ..blocks import Inset, Section, Text, where
from .view import RunView


def added(results: RunView, sections: Sequence[Section]) -> list[Section]:
    """Each part follows its section's messages, or opens it. A section of the team's own follows the first."""
    parts = {
        title: Inset("commentary.html", {"html": Markup(html)})
        for title, html in results.project.commentary(results.first).parts.items()
    }
    placed = []
    for section in sections:
        if part := parts.pop(section.title, None):
            blocks = section.blocks
            messages = where(isinstance(block, Text) and block.tone == "message" for block in blocks)
            after = max(messages, default=-1) + 1
            section = replace(section, blocks=(*blocks[:after], part, *blocks[after:]))
        placed.append(section)
    return [placed[0], *(Section(title, (part,)) for title, part in parts.items()), *placed[1:]]
