"""Opening each kind of file. Sizes are checked before data is loaded, and nothing is unpickled."""

import warnings
import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from eadra_env.errors import InputError, unknown
from eadra_env.files import check_readable
from eadra_env.limits import MAX_NESTING, MAX_TABLE_BYTES
from eadra_env.scenarios.channels.cells import Sheet, read_delimited, tidy_rows
from eadra_env.scenarios.channels.options import ChannelOptions
from eadra_env.scenarios.channels.raw import Index, Raw, check_count
from eadra_env.scenarios.channels.table import read_table

_NOT_NUMERIC = (
    "is a cell array, a struct or text, not one numeric array. If its blocks differ in shape, "
    "combine each block's antennas, stack the results as time x subcarrier, and save that as .npy "
    "or .mat; docs/channels.md shows how, under 'Cell arrays'"
)
_MATLAB_OTHER = ("cell", "struct", "char", "object", "function", "opaque", "sparse")


def open_container(path: Path, options: ChannelOptions) -> Raw:
    """Read the one array or table that ``path`` holds, or that ``options.variable`` picks."""
    check_readable(path)
    suffix = path.suffix.lower()
    if suffix in (".xls", ".ods", ".pkl", ".pickle", ".pt", ".parquet", ".gz", ".zip"):
        raise InputError(f"{suffix} files are not read. Save it as CSV, .xlsx, .npy, .mat or HDF5")
    if suffix not in _BINARY:
        return read_table(read_delimited(path), options)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _BINARY[suffix](path, options)
    except InputError:
        raise
    except Exception as error:  # each library has its own ways of failing on a damaged file
        raise InputError(f"is not a readable {suffix} file ({error})") from None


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


def _npy_shape(stream: IO[bytes]) -> tuple[Index, np.dtype[Any]]:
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
    listing = {name: (shape, kind) for name, shape, kind in whosmat(path)}
    numeric = {name: shape for name, (shape, kind) in listing.items() if kind not in _MATLAB_OTHER}
    if options.variable in listing or (listing and not numeric):
        name = str(options.variable if options.variable in listing else next(iter(listing)))
    else:
        name = _choose(numeric, options.variable)
    shape, kind = listing[name]
    if kind in _MATLAB_OTHER:
        raise InputError(f"{name} {_NOT_NUMERIC}")
    check_count(shape)
    return _named(Raw(loadmat(path, variable_names=[name])[name]), name)


def _read_hdf5(path: Path, options: ChannelOptions) -> Raw:
    import h5py

    with h5py.File(path, "r") as file:
        datasets: dict[str, Any] = {}

        def collect(name: str, item: Any) -> None:  # links to other files are not visited
            if name.count("/") >= MAX_NESTING:
                raise InputError(f"is nested more than {MAX_NESTING} levels deep")
            if isinstance(item, h5py.Dataset) and not name.startswith("#") and item.shape:
                datasets[name] = item

        file.visititems(collect)
        name = _choose({name: item.shape for name, item in datasets.items()}, options.variable)
        dataset = datasets[name]
        if dataset.is_virtual or dataset.external:
            raise InputError(f"{name} keeps its data in other files. Save it inside this one")
        is_pair = dataset.dtype.names == ("real", "imag")
        if not is_pair and (
            dataset.dtype.kind not in "iufc" or dataset.attrs.get("MATLAB_class") == b"char"
        ):
            raise InputError(f"{name} {_NOT_NUMERIC}")
        check_count(dataset.shape)
        values = dataset[()]
        values = values["real"] + 1j * values["imag"] if is_pair else values
        from_matlab = "MATLAB_class" in dataset.attrs or path.suffix.lower() == ".mat"
    return _named(Raw(values.T if from_matlab else values), name)  # MATLAB stores axes reversed


def _read_xlsx(path: Path, options: ChannelOptions) -> Raw:
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        if (size := sum(member.file_size for member in archive.infolist())) > MAX_TABLE_BYTES:
            raise InputError(f"unpacks to {size:,} bytes; the limit is {MAX_TABLE_BYTES:,}")
    with path.open("rb") as stream:
        sheets = {}
        for page in openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets:
            page.reset_dimensions()  # some writers record a wrong size
            cells = (["" if v is None else str(v) for v in row] for row in page.values)
            if rows := tidy_rows(enumerate(cells, start=1)):
                sheets[page.title] = rows
    shapes: dict[str, Index] = {
        title: (len(rows), max(len(row.cells) for row in rows)) for title, rows in sheets.items()
    }
    # With one sheet, the variable can only mean a long table's value column.
    title = _choose(shapes, options.variable if len(sheets) > 1 else None, "sheet")
    raw = read_table(Sheet(sheets[title]), options)
    return replace(raw, notes=(f"sheet {title!r}", *raw.notes))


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
    **dict.fromkeys((".xlsx", ".xlsm"), _read_xlsx),
}
