"""Reads EEGLAB's data sets: a MATLAB file (.set) that holds the samples, or names a file of them (.fdt).

MATLAB's files are compressed, and from version 7.3 they are HDF5, which can refer to other files. Both are
checked before anything is loaded, and the libraries run in a process of their own (see `isolation`).
"""

import struct
import zlib
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from drivers.electrodes import listing
from drivers.errors import RecordingError
from drivers.files.archive import check_unpacked_size
from drivers.files.companions import Companions, Content, last_part, opened, opening_of, size_of, staged
from drivers.files.extra import needing
from drivers.files.isolation import limit_to, run_isolated
from drivers.files.request import Request
from drivers.files.through_mne import EPOCHED, quiet_mne, recording_from
from drivers.signal import Recording

_HEADER_BYTES = 128  # a line of text, and then the version and the byte order
_VERSION_5 = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}  # with the byte order that each shows
_VERSION_7_3 = (b"\x00\x02IM", b"\x02\x00MI")
_VERSION_FIELD = slice(124, _HEADER_BYTES)
_VARIABLE_TAG_BYTES = 8  # its type and its size
_COMPRESSED_TYPE = 15
_PIECE_BYTES = 1 << 14  # unpacks to 17 MB at most
_LIBRARY_BYTES = 256 << 20  # for SciPy and MNE
_FDT_BYTES_PER_VALUE = 4
_MOST_NESTING = 2  # as deep as MNE looks, so that it finds the same fields that were checked
_SET_NAME = "staged.set"
_CUT_SHORT = "The EEGLAB file is cut short; copy or save it again."


def is_eeglab(opening: bytes, companions: Companions) -> bool:
    """Say whether this is a MATLAB file, or the samples (.fdt) of a data set of the same name."""
    if _is_matlab(opening):
        return True
    return companions.own_name.lower().endswith(".fdt") and companions.namesake(".set") is not None


def _is_matlab(opening: bytes) -> bool:
    return opening[_VERSION_FIELD] in (*_VERSION_5, *_VERSION_7_3)


def read_eeglab(content: Content, companions: Companions, request: Request) -> Recording:
    """Read a continuous data set, given either of its files."""
    with needing("EEGLAB", "mne"):
        is_given_samples = not _is_matlab(opening_of(content, _HEADER_BYTES))
        if is_given_samples:
            content = companions.content(companions.namesake(".set") or "")
            request.check_size(size_of(content))
        return run_isolated(_read, content, companions, request, is_given_samples)


def _read(content: Content, companions: Companions, request: Request, is_given_samples: bool) -> Recording:
    """Do the work of `read_eeglab`, in its own process."""
    size_bytes = _unpacked_size(content, request)
    limit_to(size_bytes, _LIBRARY_BYTES)
    with staged({_SET_NAME: content}) as folder:
        stated_name, values = _survey(folder / _SET_NAME, request)

    files = {_SET_NAME: content}
    if stated_name is not None:
        name = _samples_file(stated_name, companions)
        if is_given_samples and name != companions.own_name:
            raise RecordingError(f"The EEGLAB file names other samples ({listing([name])}); save it again.")
        files[stated_name] = samples = companions.content(name)
        size_bytes += size_of(samples)
        request.check_size(size_bytes, "and its samples are")
        if size_of(samples) != values * _FDT_BYTES_PER_VALUE:
            raise RecordingError(
                "The EEGLAB samples (.fdt) are cut short, or belong to another data set; copy them again."
            )
        limit_to(size_bytes, _LIBRARY_BYTES)
    with quiet_mne() as mne, staged(files) as folder, np.errstate(all="ignore"):
        raw = mne.io.read_raw_eeglab(folder / _SET_NAME, preload=True)
        return recording_from([raw], request, "eeglab", size_bytes)


def _survey(path: Path, request: Request) -> tuple[str | None, int]:
    """Check a data set's fields. Returns the name of its samples' file, if it has one, and their count."""
    fields = _variables(path)
    for _ in range(_MOST_NESTING):  # older versions of EEGLAB save the fields in a structure
        fields = fields.get("EEG", fields)
    if not {"data", "srate", "pnts"} <= set(fields):
        raise RecordingError(
            "The file is MATLAB's, but is not one EEGLAB data set; save it with pop_saveset, or as CSV."
        )
    if int(fields.get("trials", 1)) > 1:
        raise RecordingError(EPOCHED)
    rows = int(fields["pnts"])
    request.check_length(rows, float(fields["srate"]))
    values = rows * int(fields.get("nbchan", 1))
    if isinstance(fields["data"], str):
        return fields["data"], values
    if np.size(fields["data"]) != values or np.asarray(fields["data"]).dtype.kind not in "fiu":
        raise RecordingError("The EEGLAB file does not hold as many samples as it says; save it again.")
    return None, values


def _variables(path: Path) -> dict[str, Any]:
    """Load a whole MATLAB file. Only version 7.3 needs more than SciPy."""
    if opening_of(path, _HEADER_BYTES)[_VERSION_FIELD] in _VERSION_7_3:
        from pymatreader import read_mat

        return dict(read_mat(path))
    from scipy.io import loadmat

    return dict(loadmat(path, simplify_cells=True))


def _samples_file(stated_name: str, companions: Companions) -> str:
    """Return the companion that holds the samples, or raise `RecordingError`."""
    if stated_name != last_part(stated_name) or not stated_name.endswith(".fdt"):
        raise RecordingError(
            f"The EEGLAB file keeps its samples in {listing([stated_name])}, which is not a .fdt file in its "
            "own folder; save it again with pop_saveset."
        )
    name = companions.find_even_if_renamed(stated_name)
    if name is None:
        raise RecordingError(
            f"The EEGLAB samples ({listing([stated_name])}) are missing; keep the .set and .fdt files in one "
            "folder, or zip them together."
        )
    return name


def _unpacked_size(content: Content, request: Request) -> int:
    """Return the bytes that a MATLAB file unpacks to, or raise `RecordingError` if that is too many."""
    version = opening_of(content, _HEADER_BYTES)[_VERSION_FIELD]
    packed_bytes = size_of(content)
    limit_to(packed_bytes, _LIBRARY_BYTES)
    if version in _VERSION_7_3:
        if not find_spec("pymatreader"):
            raise RecordingError(
                "Reading MATLAB 7.3 needs pymatreader, which eeg-authd[study] installs up to Python 3.14; "
                "install it, or save the data set in an earlier format."
            )
        unpacked_bytes = _size_of_hdf5(content)
        check_unpacked_size(unpacked_bytes, packed_bytes, request)
        return max(unpacked_bytes, packed_bytes)

    unpacked_bytes = 0
    with opened(content) as file:
        file.seek(_HEADER_BYTES)
        while tag := file.read(_VARIABLE_TAG_BYTES):
            kind, size = struct.unpack(_VERSION_5[version] + "II", tag.ljust(_VARIABLE_TAG_BYTES, b"\xff"))
            end = file.tell() + size
            if end > packed_bytes:
                raise RecordingError(_CUT_SHORT)
            unpacker = zlib.decompressobj()
            while piece := file.read(min(_PIECE_BYTES, end - file.tell())):
                unpacked_bytes += len(unpacker.decompress(piece) if kind == _COMPRESSED_TYPE else piece)
                check_unpacked_size(unpacked_bytes, packed_bytes, request)
    return unpacked_bytes


def _size_of_hdf5(content: Content) -> int:
    """Return the bytes in an HDF5 file's arrays. Raises `RecordingError` if it refers to other files."""
    import h5py

    elsewhere = RecordingError("The EEGLAB file refers to other files; save it again with pop_saveset.")
    with opened(content) as stream, h5py.File(stream, "r") as file:
        links: list[tuple[str, Any]] = []
        file.visititems_links(lambda name, link: links.append((name, link)))
        if not all(isinstance(link, h5py.HardLink) for _, link in links):
            raise elsewhere
        size_bytes = 0
        for name, _ in links:
            item = file[name]
            if isinstance(item, h5py.Dataset):
                if item.external or item.is_virtual:
                    raise elsewhere
                size_bytes += item.nbytes
    return size_bytes
