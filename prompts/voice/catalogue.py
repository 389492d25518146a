"""The recordings that a catalogue calls for, named as package prompts names them."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

CARRIER = "refused_too_short"


@dataclass(frozen=True)
class Recording:
    """One WAV file, and the whole sentence in which it is checked."""

    name: str
    text: str
    sentence: str
    parts: tuple[str, ...]


@dataclass(frozen=True)
class Catalogue:
    language: str
    recordings: list[Recording]
    numbers: dict[str, str]


def load(path: Path) -> Catalogue:
    with path.open("rb") as file:
        table = tomllib.load(file)
    recordings = []
    for prompt, value in table["prompts"].items():
        forms = {"": value} if isinstance(value, str) else value
        for key, text in forms.items():
            recordings += _pieces(f"{prompt}.{key}".rstrip("."), text, "12")
    # A caller never hears a number alone, so it is checked inside a sentence.
    carrier = _pieces(f"{CARRIER}.other", table["prompts"][CARRIER]["other"], "{n}")[0]
    at = carrier.parts.index("number.{n}")
    for number, text in table["numbers"].items():
        said = ["20", "1"] if number == "1" else [number]  # the sentence is in the plural
        parts = (*carrier.parts[:at], *(f"number.{n}" for n in said), *carrier.parts[at + 1 :])
        sentence = carrier.sentence.replace("{n}", str(sum(map(int, said))))
        recordings.append(Recording(f"number.{number}", text, sentence, parts))
    return Catalogue(table["language"], recordings, table["numbers"])


def _pieces(name: str, text: str, number: str) -> list[Recording]:
    before, found, after = text.partition("{n}")
    if not found:
        return [Recording(name, text, text, (name,))]
    sides = {f"{name}.before": before.strip(), f"number.{number}": number, f"{name}.after": after}
    parts = tuple(part for part, words in sides.items() if any(c.isalnum() for c in words))
    return [
        Recording(part, sides[part].strip(), before + number + after, parts)
        for part in parts
        if part.startswith(name)
    ]
