"""MAT version 5: a struct for each channel.

It is written here so that memory does not grow with the run. SciPy's writer needs a whole channel in memory,
and h5py could write only version 7.3, which SciPy cannot read.
"""

import os
import re
import struct
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from acquisition.errors import InputError
from acquisition.formats.export.tracks import (
    Selection,
    Track,
    count_samples,
    counted_samples,
    distinct_names,
    provenance,
)

_INT8, _INT32, _UINT32, _DOUBLE, _MATRIX, _UTF16 = 1, 5, 6, 9, 14, 17  # types of data
_STRUCT_CLASS, _CHAR_CLASS, _DOUBLE_CLASS = 2, 4, 6
_FIELD_NAME_SIZE = 32
_LARGEST_VARIABLE = 2**31 - 1  # bytes
_LONGEST_NAME = 58  # MATLAB's 63, less room for a number
_KEYWORDS = (
    *("break", "case", "catch", "classdef", "continue", "else", "elseif", "end", "for", "function"),
    *("global", "if", "otherwise", "parfor", "persistent", "return", "spmd", "switch", "try", "while"),
)


class _Room(NamedTuple):
    """The bytes that are kept free for a channel's times, or its values."""

    size: int


class _Element(NamedTuple):
    size: int
    parts: Iterable[bytes | _Room]


def write(path: Path, selection: Selection) -> list[Track]:
    tracks = count_samples(selection)
    about = {key: _value(fact) for key, fact in provenance(selection.run).items()}
    variables = [_struct("run_info", about)]
    for name, track in zip(
        distinct_names(tracks, _identifier, ("run_info", *_KEYWORDS)), tracks, strict=True
    ):
        if 16 * track.count + 24 * len(track.gaps) + 2**16 > _LARGEST_VARIABLE:
            raise InputError(
                f"{track.channel.name} takes more than the 2 GiB of a MAT variable: "
                "export a part with --start and --stop, or use --to hdf5, which MATLAB also reads"
            )
        variables.append(_struct(name, _fields(track)))
    with path.open("wb") as file:
        file.write(b"MATLAB 5.0 MAT-file, written by triborig".ljust(116) + bytes(8) + b"\x00\x01IM")
        offsets = []  # of the first channel's times, of its values, of the second channel's times, and so on
        for part in chain.from_iterable(variable.parts for variable in variables):
            if isinstance(part, _Room):
                offsets.append(file.tell())
                file.seek(part.size, os.SEEK_CUR)
            else:
                file.write(part)
        for place, at, times, values in counted_samples(selection, tracks):
            for offset, column in ((offsets[2 * place], times), (offsets[2 * place + 1], values)):
                file.seek(offset + 8 * at)
                file.write(np.ascontiguousarray(column, "<f8").data)
    return tracks


def _identifier(name: str) -> str:
    spelled = re.sub(r"\W", "_", name, flags=re.ASCII)
    return (spelled if spelled[:1].isalpha() else f"x{spelled}")[:_LONGEST_NAME]


def _fields(track: Track) -> dict[str, _Element]:
    channel = track.channel
    return {
        "name": _value(channel.name),
        "unit": _value(channel.unit),
        "rate_Hz": _value(channel.rate or np.nan),
        "states": _value(", ".join(channel.states)),
        "time": _doubles((track.count, 1), [_Room(8 * track.count)]),
        "values": _doubles((track.count, 1), [_Room(8 * track.count)]),
        "gaps": _doubles((len(track.gaps), 3), [track.gap_table.astype("<f8").tobytes("F")]),
    }


def _value(value: str | float) -> _Element:
    if not isinstance(value, str):
        return _doubles((1, 1), [struct.pack("<d", value)])
    # Readers disagree on how to count characters of more than 16 bits.
    text = re.sub("[^\0-\ud7ff\ue000-\uffff]", "?", value)
    return _matrix(_CHAR_CLASS, (int(bool(text)), len(text)), "", [_data(_UTF16, text.encode("utf-16-le"))])


def _doubles(shape: tuple[int, int], parts: Iterable[bytes | _Room]) -> _Element:
    return _matrix(_DOUBLE_CLASS, shape, "", [_tagged(_DOUBLE, 8 * shape[0] * shape[1], parts)])


def _struct(name: str, fields: Mapping[str, _Element]) -> _Element:
    name_size = _Element(8, [struct.pack("<HHi", _INT32, 4, _FIELD_NAME_SIZE)])
    names = b"".join(field.encode().ljust(_FIELD_NAME_SIZE, b"\0") for field in fields)
    return _matrix(_STRUCT_CLASS, (1, 1), name, [name_size, _data(_INT8, names), *fields.values()])


def _matrix(kind: int, shape: tuple[int, int], name: str, contents: Sequence[_Element]) -> _Element:
    flags, dimensions = struct.pack("<II", kind, 0), struct.pack("<ii", *shape)
    elements = [_data(_UINT32, flags), _data(_INT32, dimensions), _data(_INT8, name.encode()), *contents]
    parts = chain.from_iterable(element.parts for element in elements)
    return _tagged(_MATRIX, sum(element.size for element in elements), parts)


def _data(kind: int, data: bytes) -> _Element:
    return _tagged(kind, len(data), [data])


def _tagged(kind: int, size: int, parts: Iterable[bytes | _Room]) -> _Element:
    padding = bytes(-size % 8)
    return _Element(8 + size + len(padding), chain([struct.pack("<II", kind, size)], parts, [padding]))
