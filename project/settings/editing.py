"""Set ``model.parameter_file`` in the text of the settings, and keep its comments, line ends and byte-order mark."""

import codecs
from collections.abc import Sequence

import tomlkit
from tomlkit.items import Array, Table

_KEY = "parameter_file"


def parameter_line(names: Sequence[str]) -> str:
    return tomlkit.dumps({_KEY: _value(names)}).strip()


def with_parameter_files(content: bytes, names: Sequence[str]) -> bytes | None:
    """None if the file is not strictly TOML in UTF-8, since saving it would change more than this setting."""
    try:
        document = tomlkit.parse(content.decode("utf-8-sig"))
    except ValueError:
        return None
    model = document["model"]
    before = model.get(_KEY)
    if isinstance(before, Array):  # edited in place, for the comments inside it
        for name in [name for name in before if name not in names[:-1]]:
            before.remove(name)
        before.extend(names[len(before) :])
    elif before is None and isinstance(model, Table) and len(model) > 0:
        # At the table's end, the new line would part the next table from the comment above it.
        model.value.body.insert(0, (tomlkit.key(_KEY), tomlkit.item(_value(names))))
    else:
        model[_KEY] = _value(names)

    text = document.as_string()
    if content.count(b"\r\n") == content.count(b"\n") > 0:
        text = text.replace("\r\n", "\n").replace("\n", "\r\n")
    return text.encode("utf-8-sig" if content.startswith(codecs.BOM_UTF8) else "utf-8")


def _value(names: Sequence[str]) -> str | list[str]:
    return names[0] if len(names) == 1 else list(names)
