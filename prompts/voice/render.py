"""Renders the texts of a catalogue that have changed, and reports what is misheard."""

import argparse
import hashlib
import json
import shutil
import sys
from pathlib import Path

import audio
import catalogue
import listener
from catalogue import Recording
from voices import OpenJTalk, Piper, Voice

PROMPTS = Path(__file__).resolve().parent.parent
TAKES = 20  # Piper says a text a little differently each time


class Pack:
    """A folder of recordings. Its rendered.json says what each was made from and heard as."""

    def __init__(self, folder: Path, texts: catalogue.Catalogue, voice: Voice) -> None:
        self._folder, self._texts, self._voice = folder, texts, voice
        self._index = folder / "rendered.json"
        self._made: dict[str, dict[str, str]] = {}
        if self._index.exists():
            self._made = json.loads(self._index.read_bytes())

    def render(self) -> None:
        for name in self._made.keys() - {r.name for r in self._texts.recordings}:
            self._path(name).unlink(missing_ok=True)
            del self._made[name]
        for r in self._texts.recordings:
            if r.name not in self._made and self._path(r.name).exists():
                print(f"{r.name}: kept, because it was not rendered here", file=sys.stderr)
            elif self._stale(r):
                self._take(r)
        self._save()

    def retake(self) -> bool:
        """Takes a misheard recording again, then prints those that still differ."""
        recordings = [r for r in self._texts.recordings if r.name in self._made]
        for r in recordings:
            for _ in range(TAKES - 1):
                if self._matches(r, self._heard(r)):
                    break
                self._take(r)
        return self._report({r: self._heard(r) for r in recordings})

    def second_opinion(self) -> bool:
        """Asks a model that had no say in which takes were kept."""
        return self._report(
            {r: self._transcribe(r, listener.SMALL) for r in self._texts.recordings}
        )

    def _report(self, heard: dict[Recording, str]) -> bool:
        misheard = [r for r, words in heard.items() if not self._matches(r, words)]
        for r in misheard:
            print(f"{r.name}\n  text:  {r.sentence}\n  heard: {heard[r]}")
        print(f"{len(heard) - len(misheard)} of {len(heard)} recordings heard as written")
        return not misheard

    def _matches(self, r: Recording, words: str) -> bool:
        return self._voice.sound(words) == self._voice.sound(r.sentence)

    def _transcribe(self, r: Recording, model: str) -> str:
        paths = [self._path(name) for name in r.parts]
        words = listener.transcribe(paths, self._texts.language, model)
        print(f"heard {r.name}: {words}", file=sys.stderr)
        return words

    def _path(self, name: str) -> Path:
        return self._folder / f"{name}.wav"

    def _stale(self, r: Recording) -> bool:
        made = self._made.get(r.name, {})
        same = made.get("text") == r.text and made.get("voice") == self._voice.name
        return not (same and self._path(r.name).exists())

    def _take(self, r: Recording) -> None:
        print(f"rendering {r.name}", file=sys.stderr)
        audio.write(self._path(r.name), audio.finish(*self._voice.speak(r.text)))
        self._made[r.name] = {"text": r.text, "voice": self._voice.name}
        self._save()

    def _heard(self, r: Recording) -> str:
        joined = b"".join(self._path(name).read_bytes() for name in r.parts)
        digest = hashlib.sha256(joined).hexdigest()[:16]
        made = self._made[r.name]
        if made.get("audio") != digest:
            made.update(audio=digest, heard=self._transcribe(r, listener.BASE))
            self._save()
        return made["heard"]

    def _save(self) -> None:
        text = json.dumps(self._made, indent=1, sort_keys=True, ensure_ascii=False)
        self._index.write_text(text + "\n", encoding="utf-8")


def english(check: bool) -> bool:
    folder = PROMPTS / "english"
    texts = catalogue.load(folder / "catalogue.toml")
    pack = Pack(folder, texts, Piper(texts.numbers))
    pack.render()
    return pack.second_opinion() if check else pack.retake()


def japanese(voice: Voice, out: Path, check: bool) -> bool:
    out.mkdir(parents=True, exist_ok=True)
    own = out / "catalogue.toml"
    if not own.exists():  # one that is there may have been reworded
        shutil.copyfile(PROMPTS / "japanese" / own.name, own)
    pack = Pack(out, catalogue.load(own), voice)
    pack.render()
    return not check or pack.second_opinion()


def main() -> int:
    parser = argparse.ArgumentParser(prog="prompts/voice/run", description=__doc__)
    languages = parser.add_subparsers(dest="language", required=True)
    en = languages.add_parser("english", help="render the built-in prompts with Piper")
    en.add_argument(
        "--check", action="store_true", help=f"transcribe with {listener.SMALL} instead"
    )
    ja = languages.add_parser("japanese", help="render a Japanese pack with Open JTalk")
    ja.add_argument("voice", type=Path, help="an HTS voice file")
    ja.add_argument("out", type=Path, help="the folder of the pack")
    ja.add_argument("--check", action="store_true", help=f"transcribe with {listener.SMALL}")
    ja.add_argument("--dictionary", type=Path, default="/var/lib/mecab/dic/open-jtalk/naist-jdic")
    args = parser.parse_args()
    try:
        if args.language == "english":
            return 0 if english(args.check) else 1
        return 0 if japanese(OpenJTalk(args.voice, args.dictionary), args.out, args.check) else 1
    except (OSError, ValueError) as error:
        print(f"{parser.prog}: {error}", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
