"""The speech synthesizers."""

import functools
import hashlib
import re
import shutil
import subprocess
import tempfile
import wave
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from audio import Samples


class Voice(Protocol):
    name: str  # a new name renders everything anew

    def speak(self, text: str) -> tuple[Samples, int]:
        """Returns speech and its sample rate."""

    def sound(self, text: str) -> str:
        """Returns a form of the text that is equal for texts that sound the same."""


class Piper:
    name = "en_US-ljspeech-medium"

    def __init__(self, numbers: dict[str, str]) -> None:
        self._numbers = numbers

    @functools.cached_property
    def _model(self) -> Any:
        from huggingface_hub import hf_hub_download
        from piper import PiperVoice

        path = f"en/en_US/ljspeech/medium/{self.name}.onnx"
        files = [hf_hub_download("rhasspy/piper-voices", name) for name in (path, path + ".json")]
        return PiperVoice.load(*files)

    def speak(self, text: str) -> tuple[Samples, int]:
        from piper import SynthesisConfig

        text = text.replace("PIN", "pin")  # a word, not three letters
        if text[-1].isalpha():
            text += ","  # more follows, so the pitch must not fall
        config = SynthesisConfig(
            length_scale=1.05, noise_scale=0.5, noise_w_scale=0.6, normalize_audio=False
        )
        rate = self._model.config.sample_rate
        pause = np.zeros(rate // 5, np.float32)
        sentences = self._model.synthesize(text, config)
        return np.concatenate([a for s in sentences for a in (s.audio_float_array, pause)]), rate

    def sound(self, text: str) -> str:
        text = re.sub(r"\b([2-9])([1-9])\b", r"\g<1>0 \2", text)
        text = re.sub(r"\d+", lambda digits: self._numbers.get(digits[0], digits[0]), text)
        return "".join(c for c in text.lower() if c.isalnum())


class OpenJTalk:
    def __init__(self, voice: Path, dictionary: Path) -> None:
        if not shutil.which("open_jtalk") or not dictionary.is_dir():
            raise SystemExit(
                "Open JTalk or its dictionary is missing: "
                "install open-jtalk and open-jtalk-mecab-naist-jdic, or give --dictionary"
            )
        if not voice.is_file():
            raise SystemExit(f"{voice} is not a file: name an HTS voice, such as NAME.htsvoice")
        self.name = hashlib.sha256(voice.read_bytes()).hexdigest()[:16]
        self._command = ["open_jtalk", "-x", str(dictionary), "-m", str(voice)]

    def _run(self, text: str, option: str, out: Path) -> None:
        command = [*self._command, option, str(out)]
        done = subprocess.run(command, input=text.encode(), capture_output=True)
        if done.returncode != 0:
            raise SystemExit(f"open_jtalk: {done.stderr.decode(errors='replace').strip()}")

    def speak(self, text: str) -> tuple[Samples, int]:
        with tempfile.TemporaryDirectory() as folder:
            out = Path(folder, "speech.wav")
            self._run(text, "-ow", out)
            with wave.open(str(out)) as file:
                data = file.readframes(file.getnframes())
                return np.frombuffer(data, "<i2") / 32768, file.getframerate()

    def sound(self, text: str) -> str:
        """Returns the reading in katakana, because a transcript may choose other kanji."""
        if not any(c.isalnum() for c in text):
            return ""
        with tempfile.TemporaryDirectory() as folder:
            out = Path(folder, "trace.txt")
            self._run(text, "-ot", out)
            words = out.read_text(errors="replace").partition("\n\n")[0].splitlines()[1:]
        return "".join(c for word in words for c in word.split(",")[9] if c.isalpha())
