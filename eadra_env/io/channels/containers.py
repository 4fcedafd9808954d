"""Opening each kind of file. Sizes are checked before data is loaded, and nothing is unpickled."""

import math
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from eadra_env.core.errors import InputError, blamed, unknown
from eadra_env.core.limits import MAX_NESTING
from eadra_env.io.channels.options import ChannelOptions
from eadra_env.io.channels.raw import Index, Raw, check_count
from eadra_env.io.channels.tabular import read_tabular
from eadra_env.io.files import check_readable

_MATLAB_NUMERIC = {"double", "single", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64))}
_SAVE_AS_NUMBERS = {
    "cell": "is a cell array, not one numeric array. If its blocks differ in shape, combine each "
    "block's antennas, stack the results as time x subcarrier, and save that as .npy or .mat; "
    "docs/channels.md shows how, under 'Cell arrays'",
    "struct": "is a struct. In MATLAB, copy its numeric field to a variable, and save that",
    "sparse": "is a sparse matrix. In MATLAB, save full(...) of it",
}


def open_container(path: Path, options: ChannelOptions) -> Raw:
    """Read the one array or table that ``path`` holds, or that ``options.variable`` picks."""
    check_readable(path)
    if (suffix := path.suffix.lower()) not in _BINARY:
        return read_tabular(path, options)
    if options.columns or options.where:
        raise InputError("holds arrays, which have no columns to choose. Use --channel-axes")
    # Each library has its own ways of failing on a damaged file.
    with (
        blamed(f"is not a readable {suffix} file ({{}})", Exception),
        warnings.catch_warnings(action="ignore"),
    ):
        return _BINARY[suffix](path, options)


def _choose(shapes: dict[str, Index], wanted: str | None, what: str = "array") -> str:
    """Pick by name; or the only candidate, where scalars and vectors yield to a single table."""
    if wanted is not None:
        wanted = wanted.strip("/")
        same = [name for name in shapes if name.lower() == wanted.lower()]
        if wanted not in shapes and len(same) != 1:
            raise unknown(what, wanted, shapes)
        return wanted if wanted in shapes else same[0]
    tables = [name for name, shape in shapes.items() if sum(size > 1 for size in shape) > 1]
    if len(candidates := tables or list(shapes)) == 1:
        return candidates[0]
    if not candidates:
        raise InputError(f"holds no {what}")
    listing = ", ".join(f"{name} {shapes[name]}" for name in shapes)
    raise InputError(f"holds several {what}s. Choose one with --channel-variable: {listing}")


def _choose_numeric(found: dict[str, tuple[Index, str | None]], wanted: str | None) -> str:
    """`_choose`, given each variable's shape and, if it is not plain numbers, what it is."""
    numeric = {name: shape for name, (shape, kind) in found.items() if kind is None}
    others = {name: kind for name, (_, kind) in found.items() if kind}
    if wanted is not None:
        name = _choose({name: shape for name, (shape, _) in found.items()}, wanted)
    elif others and not any(math.prod(shape) > 1 for shape in numeric.values()):
        name = min(others, key=lambda name: others[name] == "char")
    elif set(others.values()) - {"char"} and not any(
        sorted(s)[-2:-1] > [1] for s in numeric.values()
    ):
        raise InputError(  # a vector beside a table is more likely its axis than the channel
            f"holds {', '.join(found)}, of which only {', '.join(numeric)} can be read. Choose "
            "with --channel-variable, or save the others as numeric arrays or with writetable"
        )
    else:
        name = _choose(numeric, None)
    if kind := others.get(name):
        advice = (
            f"is of class {kind}, not a numeric array. In MATLAB, save a table with "
            "writetable(T, 'channels.csv'), or save table2array(T) or double(x)"
        )
        raise InputError(f"{name} {_SAVE_AS_NUMBERS.get(kind, advice)}")
    return name


def _npy_shape(stream: IO[bytes]) -> tuple[Index, np.dtype[np.generic]]:
    version = np.lib.format.read_magic(stream)
    formats = np.lib.format
    read = formats.read_array_header_1_0 if version == (1, 0) else formats.read_array_header_2_0
    shape, _, dtype = read(stream)
    stream.seek(0)
    return shape, dtype


def _npy_array(stream: IO[bytes]) -> Raw:
    shape, dtype = _npy_shape(stream)
    if dtype.kind not in "iufc":
        cause = "pickled objects, which are never loaded" if dtype.hasobject else f"{dtype} values"
        raise InputError(f"holds {cause}. Save one numeric array")
    check_count(shape)
    return Raw(np.lib.format.read_array(stream, allow_pickle=False))


def _read_npy(path: Path, options: ChannelOptions) -> Raw:
    if options.variable is not None:
        raise InputError(f"holds one array, with no name, so it has no {options.variable!r}")
    with path.open("rb") as stream:
        return _npy_array(stream)


def _read_npz(path: Path, options: ChannelOptions) -> Raw:
    with zipfile.ZipFile(path) as archive:
        shapes = {}
        for member in archive.namelist():
            with archive.open(member) as stream:
                shapes[member.removesuffix(".npy")] = _npy_shape(stream)[0]
        name = _choose(shapes, options.variable)
        with archive.open(f"{name}.npy") as stream:
            return _named(_npy_array(stream), name)


def _read_mat(path: Path, options: ChannelOptions) -> Raw:
    import h5py
    from scipy.io import loadmat, whosmat

    if h5py.is_hdf5(path):
        return _read_hdf5(path, options)
    try:
        listing = whosmat(path)
    except TypeError:  # SciPy cannot list an object, such as a table
        raise InputError(
            "holds a MATLAB object, such as a table. In MATLAB, save it with "
            "writetable(T, 'channels.csv'), or save numeric arrays alone"
        ) from None
    found = {
        name: (shape, None if kind in _MATLAB_NUMERIC else kind)
        for name, shape, kind in listing
        if not name.startswith("__")  # where MATLAB keeps the insides of objects
    }
    check_count(found[name := _choose_numeric(found, options.variable)][0])
    return _named(Raw(loadmat(path, variable_names=[name])[name]), name)


def _read_hdf5(path: Path, options: ChannelOptions) -> Raw:
    import h5py

    with h5py.File(path, "r") as file:
        found: dict[str, tuple[Index, str | None]] = {}

        def collect(name: str, item: Any) -> None:  # links to other files are not visited
            if name.count("/") >= MAX_NESTING:
                raise InputError(f"is nested more than {MAX_NESTING} levels deep")
            if name.startswith("#") or name.rpartition("/")[0] in found:
                return
            kind = _other_kind(item)
            if kind or (isinstance(item, h5py.Dataset) and item.shape):
                found[name] = getattr(item, "shape", None) or (), kind

        file.visititems(collect)
        dataset = file[name := _choose_numeric(found, options.variable)]
        if dataset.is_virtual or dataset.external:
            raise InputError(f"{name} keeps its data in other files. Save it inside this one")
        is_pair = dataset.dtype.names == ("real", "imag")
        if not is_pair and dataset.dtype.kind not in "iufc":
            raise InputError(f"{name} holds text or records. Save one numeric array, or a CSV file")
        check_count(dataset.shape)
        values = dataset[()]
        values = values["real"] + 1j * values["imag"] if is_pair else values
        from_matlab = "MATLAB_class" in dataset.attrs or path.suffix.lower() == ".mat"
    return _named(Raw(values.T if from_matlab else values), name)  # MATLAB stores axes reversed


def _other_kind(item: Any) -> str | None:
    """What MATLAB says an item is, unless it is numbers or a struct whose fields can be read.

    It stores an object, such as a table, as a few integers that point elsewhere.
    """
    said = item.attrs.get("MATLAB_class", "double")
    kind = said.decode() if isinstance(said, bytes) else str(said)
    if "MATLAB_sparse" in item.attrs:
        return "sparse"
    if item.attrs.get("MATLAB_empty", 0):
        return "empty"
    if "MATLAB_object_decode" in item.attrs or kind not in (*_MATLAB_NUMERIC, "struct"):
        return kind
    return None


def _named(raw: Raw, name: str) -> Raw:
    raw = replace(raw, notes=(f"array {name!r}",))
    if name == "csi_buff" and raw.values.ndim == 2:  # Nexmon's name for packets x subcarriers
        return replace(raw, axes=("time", "subcarrier"))
    return raw


_BINARY: dict[str, Callable[[Path, ChannelOptions], Raw]] = {
    ".npy": _read_npy,
    ".npz": _read_npz,
    ".mat": _read_mat,
    **dict.fromkeys((".h5", ".hdf5", ".hdf"), _read_hdf5),
}
