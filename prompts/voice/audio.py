"""Turns synthesized speech into telephone audio: 8 kHz mu-law, trimmed, evenly loud."""

import struct
from pathlib import Path
from typing import TypeAlias

import numpy as np
import soxr

Samples: TypeAlias = np.ndarray  # floats, full scale at 1

RATE = 8000
FRAME = RATE // 50
LEVEL_DB = -21  # RMS of the frames that hold speech, relative to full scale
SPEECH_DB = -25  # a frame this near the loudest holds speech
SILENCE_DB = -42  # a frame this far below the loudest is silence
KNEE = 0.5  # peaks above this are rounded off, not clipped


def _mulaw_table() -> Samples:
    code = ~np.arange(256) & 0xFF
    size = ((((code & 15) << 3) + 132) << ((code >> 4) & 7)) - 132
    return np.where(code & 128, -size, size) / 32768


_MULAW = _mulaw_table()


def finish(samples: Samples, rate: int) -> Samples:
    """Returns the speech as it should go on the line."""
    samples = _high_pass(soxr.resample(samples, rate, RATE))
    frames = np.pad(samples, (0, -len(samples) % FRAME)).reshape(-1, FRAME)
    power = (frames**2).mean(axis=1)
    relative = 10 * np.log10(power / power.max() + 1e-12)
    sound = np.flatnonzero(relative > SILENCE_DB)
    samples = frames[max(sound[0] - 1, 0) : sound[-1] + 2].flatten()
    samples *= 10 ** (LEVEL_DB / 20) / np.sqrt(power[relative > SPEECH_DB].mean())
    fade = np.linspace(0, 1, FRAME // 2)
    samples[: len(fade)] *= fade
    samples[-len(fade) :] *= fade[::-1]
    excess = np.maximum(np.abs(samples) - KNEE, 0)
    return samples - np.sign(samples) * (excess - 0.4 * np.tanh(excess / 0.4))


def _high_pass(samples: Samples) -> Samples:
    """Removes what a telephone cannot play, so that it does not count as loudness."""
    padded = np.pad(samples, FRAME)
    gain = np.clip((np.fft.rfftfreq(len(padded), 1 / RATE) - 80) / 170, 0, 1)
    return np.fft.irfft(np.fft.rfft(padded) * gain, len(padded))


def write(path: Path, samples: Samples) -> None:
    order = np.argsort(_MULAW, kind="stable")
    edges = (_MULAW[order][:-1] + _MULAW[order][1:]) / 2
    data = order[np.searchsorted(edges, samples)].astype(np.uint8).tobytes()
    body = (
        b"WAVE"
        + struct.pack("<4sIHHIIHHH", b"fmt ", 18, 7, 1, RATE, RATE, 1, 8, 0)
        + struct.pack("<4sII", b"fact", 4, len(data))
        + struct.pack("<4sI", b"data", len(data))
        + data
    )
    path.write_bytes(struct.pack("<4sI", b"RIFF", len(body)) + body)


def read(paths: list[Path], rate: int) -> Samples:
    """Returns files that write made, joined, between short silences, at a rate."""
    data = b"".join(path.read_bytes().partition(b"data")[2][4:] for path in paths)
    samples = np.pad(_MULAW[np.frombuffer(data, np.uint8)], RATE // 4)
    return soxr.resample(samples, RATE, rate).astype(np.float32)
