"""Transcribes recordings with Whisper, on the CPU."""

import functools
import json
import shutil
import sys
from pathlib import Path
from typing import Any

import numpy as np

import audio

BASE = "openai/whisper-base"
SMALL = "openai/whisper-small"


def transcribe(paths: list[Path], language: str, model: str) -> str:
    """Returns what the files say when joined. The model is given no hint of it."""
    segments, _ = _load(model).transcribe(
        audio.read(paths, 16000),
        language=language,
        beam_size=1,
        temperature=0,
        without_timestamps=True,
        max_new_tokens=100,
    )
    return "".join(segment.text for segment in segments).strip()


def converted(model: str) -> Path:
    """Returns a folder that holds the model in the form that faster-whisper loads."""
    folder = Path(sys.prefix, Path(model).name)
    if not (folder / "tokenizer.json").exists():
        _convert(model, folder)
    return folder


@functools.cache
def _load(model: str) -> Any:
    from faster_whisper import WhisperModel

    return WhisperModel(str(converted(model)), device="cpu", compute_type="int8", cpu_threads=1)


def _convert(model: str, folder: Path) -> None:
    """Saves the model in CTranslate2's form.

    CTranslate2's own converter needs PyTorch, which is gigabytes.
    """
    from ctranslate2.specs import WhisperSpec
    from huggingface_hub import hf_hub_download
    from safetensors.numpy import load_file

    def table(name: str) -> Any:
        return json.loads(Path(hf_hub_download(model, name)).read_bytes())

    config, generation = table("config.json"), table("generation_config.json")
    spec = WhisperSpec(
        config["encoder_layers"],
        config["encoder_attention_heads"],
        config["decoder_layers"],
        config["decoder_attention_heads"],
    )
    _fill(spec, load_file(hf_hub_download(model, "model.safetensors")))
    spec.config.suppress_ids = generation["suppress_tokens"]
    spec.config.suppress_ids_begin = generation["begin_suppress_tokens"]
    spec.config.lang_ids = sorted(generation["lang_to_id"].values())

    tokenizer = table("tokenizer.json")
    tokens = {number: token for token, number in tokenizer["model"]["vocab"].items()}
    tokens |= {added["id"]: added["content"] for added in tokenizer["added_tokens"]}
    spec.register_vocabulary([tokens[number] for number in range(config["vocab_size"])])

    spec.validate()
    spec.optimize(quantization="int8")
    folder.mkdir(exist_ok=True)
    spec.save(str(folder))
    shutil.copyfile(hf_hub_download(model, "tokenizer.json"), folder / "tokenizer.json")


def _fill(spec: Any, weights: dict[str, Any]) -> None:
    def linear(target: Any, *names: str) -> None:
        parts = [weights[f"{name}.weight"] for name in names]
        target.weight = np.concatenate(parts)
        target.bias = np.concatenate(
            [
                weights.get(f"{name}.bias", np.zeros(len(part), part.dtype))
                for name, part in zip(names, parts, strict=True)
            ]
        )

    def norm(target: Any, name: str) -> None:
        target.gamma, target.beta = weights[f"{name}.weight"], weights[f"{name}.bias"]

    def attention(target: Any, name: str, *groups: tuple[str, ...]) -> None:
        norm(target.layer_norm, f"{name}_layer_norm")
        for part, group in zip(target.linear, (*groups, ("out",)), strict=True):
            linear(part, *(f"{name}.{role}_proj" for role in group))

    linear(spec.encoder.conv1, "model.encoder.conv1")
    linear(spec.encoder.conv2, "model.encoder.conv2")
    spec.decoder.embeddings.weight = weights["model.decoder.embed_tokens.weight"]
    spec.decoder.projection.weight = spec.decoder.embeddings.weight
    for half, prefix in ((spec.encoder, "model.encoder"), (spec.decoder, "model.decoder")):
        half.position_encodings.encodings = weights[f"{prefix}.embed_positions.weight"]
        norm(half.layer_norm, f"{prefix}.layer_norm")
        for number, layer in enumerate(half.layer):
            name = f"{prefix}.layers.{number}"
            attention(layer.self_attention, f"{name}.self_attn", ("q", "k", "v"))
            if half is spec.decoder:
                attention(layer.attention, f"{name}.encoder_attn", ("q",), ("k", "v"))
            norm(layer.ffn.layer_norm, f"{name}.final_layer_norm")
            linear(layer.ffn.linear_0, f"{name}.fc1")
            linear(layer.ffn.linear_1, f"{name}.fc2")
