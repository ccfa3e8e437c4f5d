"""Where a run stands, in sentences. Unlike its results, that changes after it is stored."""

from collections.abc import Iterator, Sequence

from ..warehouse.register import Decision, Entry, Register
from .blocks import Text
from .published import shown_parents
from .wording import day

_BASES = {"draft": "a draft", "superseded": "a superseded forecast", "withdrawn": "a withdrawn run"}
_DRAFT = "Draft. This is not the published forecast."


def notes(register: Register, entry: Entry) -> list[Text]:
    sentences = []
    if entry.status == "draft":
        sentences.append(Text(_DRAFT, "warning"))
    elif entry.status == "superseded":
        text = f"Superseded by another run. It had been published {decided(entry.decisions[-1])}"
        sentences.append(Text(text, "warning"))
    elif entry.status:
        text = f"{entry.status.capitalize()} {decided(entry.decisions[-1])}"
        sentences.append(Text(text, "plain" if entry.status == "published" else "warning"))
    for base in _bases(register, entry):
        if base.status in _BASES:
            sentences.append(Text(f"This builds on {_BASES[base.status]}, {base.title}.", "warning"))
    for old in shown_parents(register, entry) if entry.kind == "round" else ():
        if old.kind == "round" and old.name != entry.name and old.status in ("superseded", "withdrawn"):
            sentences.append(
                Text(f"This is compared with a run of {old.name} that is now {old.status}.", "warning")
            )
    for number, decision in entry.withdrawn_ingests.items():
        sentences.append(
            Text(f"This run saw ingest {number}, which was withdrawn {decided(decision)}", "warning")
        )
    return list(dict.fromkeys([*sentences, *inherited(register, entry)]))


def is_plain_draft(said: Sequence[Text]) -> bool:
    """Whether these notes say only that a run is a draft or builds on one, as they did when it was stored."""
    openings = _DRAFT, f"This builds on {_BASES['draft']},"
    return bool(said) and all(note.text.startswith(openings) for note in said)


def inherited(register: Register, entry: Entry) -> Iterator[Text]:
    """The withdrawn ingests that reach this run only through the runs that it drew on."""
    for parent in shown_parents(register, entry):
        for number in parent.withdrawn_ingests.keys() - entry.withdrawn_ingests.keys():
            yield Text(f"This draws on {parent.title}, which saw the withdrawn ingest {number}.", "warning")


def decided(decision: Decision) -> str:
    """The end of a sentence: by whom, when and why."""
    when = f"{day(decision.at)} at {decision.at:%H:%M} UTC"
    reason = decision.reason
    note = reason and f", with the note \N{LEFT DOUBLE QUOTATION MARK}{reason}\N{RIGHT DOUBLE QUOTATION MARK}"
    stop = "" if reason.endswith((".", "!", "?")) else "."
    return f"by {decision.author} on {when}{note}{stop}"


def _bases(register: Register, entry: Entry) -> Iterator[Entry]:
    count = {"round": 0, "comparison": 2}.get(entry.kind, 1)
    for base in filter(None, map(register.entries.get, entry.parents[:count])):
        yield base
        yield from _bases(register, base)
