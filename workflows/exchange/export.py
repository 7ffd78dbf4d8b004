"""Writing a dataset as CSV, Parquet or netCDF, a part at a time, or one design as Touchstone."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from ...sweeps.errors import InputError, about
from ...sweeps.spec.text import choose
from ..files import check_target, replacing
from ..query.matching import matching
from ..query.query import listed, parse_condition
from ..query.rows import Rows, column_kinds
from ..variables import is_text, names, with_figures, with_inputs
from .network import network, touchstone_text

if TYPE_CHECKING:
    import pyarrow as pa

FORMATS = {"csv": "CSV", "parquet": "Parquet", "nc": "netCDF"}
#: The number of ports of each kind of Touchstone file.
TOUCHSTONE = {"s2p": 2, "s4p": 4}

_CELLS_AT_ONCE = 2**22
# What a spreadsheet takes for the start of a formula, also in the full-width forms that it folds to these.
_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")
_PLAIN = re.compile(r"[^,;\"\t\r\n]*")


def export(
    ds: xr.Dataset,
    path: str | Path,
    where: str | None = None,
    *,
    columns: str | Sequence[str] | None = None,
    overwrite: bool = False,
) -> int:
    """Write a dataset to a file in SI, and return the number of rows or points. Memory does not limit it.

    CSV and Parquet get a row for each point, laid out as by `query`, with empty cells where there is no
    result. A complex value takes two columns, ``_real`` and ``_imag``. netCDF keeps the dataset as it is.
    Touchstone holds the S-parameters of one design, as `network` gives them, in a row for each frequency.

    Args:
        path: Its ending picks the format: ``.csv``, ``.parquet``, ``.nc``, ``.s2p`` or, for both
            polarizations of a pattern, ``.s4p``. It appears once it is whole.
        where: Write only the rows that meet this condition. netCDF holds whole grids, and takes none.
        columns: Those to write. The default is all. netCDF always has the inputs and the status.
        overwrite: Replace the file if there is one.
    """
    ending = check_export(path, overwrite).suffix[1:].lower()
    if ending in TOUCHSTONE:
        return _write_touchstone(ds, path, TOUCHSTONE[ending], where, columns)
    form = FORMATS[ending]
    wanted = None if columns is None else listed(columns)
    if form == "netCDF" and where is not None:
        raise InputError("netCDF holds whole grids. Select a part, or export the rows as CSV or Parquet.")
    with replacing(path, list(FORMATS)) as partial:
        if form == "netCDF":
            return _write_netcdf(ds, partial, wanted)
        frames, units = stream(ds, where, wanted)
        with partial.open("wb") as file:
            if form == "CSV":
                return write_csv(frames, units, file)
            return _write_parquet(frames, units, ds.attrs, file)


def check_export(path: str | Path, overwrite: bool) -> Path:
    """The path of a file that `export` may write."""
    target = check_target(path, [*FORMATS, *TOUCHSTONE])
    if target.exists() and not overwrite:
        raise InputError(
            f"{path} exists. Choose another name, or give --overwrite (overwrite=True in Python)."
        )
    return target


def stream(
    ds: xr.Dataset, where: str | None, columns: Sequence[str] | None, *, gaps: bool = True
) -> tuple[Iterator[pd.DataFrame], dict[str, str]]:
    """The rows as frames, the first of which is empty, and the columns' units.

    Without a condition, ``gaps`` says whether points that have no result are among them.
    """
    condition = parse_condition(where, column_kinds(ds))
    rows = Rows(ds, condition.names if condition else ())
    with about("columns"):
        chosen = rows.names(columns)

    def frames() -> Iterator[pd.DataFrame]:
        step = max(1, _CELLS_AT_ONCE // len(chosen))
        yield rows.frame(np.empty(0, np.intp), chosen)
        for box, inside in matching(rows, condition):
            inside = np.arange(math.prod(box.shape)) if gaps and not condition else inside
            for start in range(0, len(inside), step):
                yield box.frame(inside[start : start + step], chosen)
        rows.warn_if_unfinished()

    return frames(), rows.units(chosen)


def _table(frame: pd.DataFrame, units: Mapping[str, str]) -> "pa.Table":
    """A frame with labels as text, NaN as null, complex columns in two parts, and units as metadata."""
    import pyarrow as pa

    fields, arrays, taken = [], [], set(frame.columns)
    for name in map(str, frame.columns):
        column = frame[name]
        parts: dict[str, Any] = {name: column}
        if column.dtype.kind == "c":
            while {f"{name}_real", f"{name}_imag"} & taken:
                name += "_"
            parts = {f"{name}_real": column.to_numpy().real, f"{name}_imag": column.to_numpy().imag}
        for key, values in parts.items():
            array = pa.array(values, from_pandas=True)
            arrays.append(array.cast(pa.string()) if column.dtype.kind == "O" else array)
            unit = units.get(str(column.name))
            fields.append(pa.field(key, arrays[-1].type, metadata={"units": unit} if unit else None))
    return pa.Table.from_arrays(arrays, schema=pa.schema(fields))


def _harmless(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def _heading(field: "pa.Field") -> str:
    unit = (field.metadata or {}).get(b"units", b"1").decode()
    text = _harmless(field.name if unit == "1" else f"{field.name} [{unit}]")
    return text if _PLAIN.fullmatch(text) else '"' + text.replace('"', '""') + '"'


def write_csv(frames: Iterable[pd.DataFrame], units: Mapping[str, str], file: IO[bytes]) -> int:
    """Write frames of the same columns as one UTF-8 table, and return the number of rows.

    Numbers read back to the last bit. Text that a spreadsheet would run as a formula gets a quote before it.
    """
    import pyarrow as pa
    import pyarrow.csv

    count = 0
    for number, frame in enumerate(frames):
        table, plain = _table(frame, units), True
        if number == 0:
            file.write(f"{','.join(map(_heading, table.schema))}\n".encode())
        for place, field in enumerate(table.schema):
            if field.type == pa.string():
                coded = table.column(place).combine_chunks().dictionary_encode()
                labels = [_harmless(label) for label in coded.dictionary.to_pylist()]
                plain = plain and all(map(_PLAIN.fullmatch, labels))
                table = table.set_column(place, field, pa.array(labels, pa.string()).take(coded.indices))
        options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none" if plain else "needed")
        text = pa.BufferOutputStream()
        pyarrow.csv.write_csv(table, text, options)
        file.write(text.getvalue())
        count += len(frame)
    return count


def _write_parquet(
    frames: Iterator[pd.DataFrame], units: Mapping[str, str], attrs: Mapping[Any, Any], file: IO[bytes]
) -> int:
    import pyarrow.parquet

    schema = _table(next(frames), units).schema.with_metadata({str(k): str(v) for k, v in attrs.items()})
    count = 0
    with pyarrow.parquet.ParquetWriter(file, schema) as writer:
        for frame in frames:
            writer.write_table(_table(frame, units))
            count += len(frame)
    return count


def _write_touchstone(ds: xr.Dataset, path: str | Path, ports: int, where: str | None, columns: Any) -> int:
    if where is not None or columns is not None:
        raise InputError(
            "a Touchstone file takes no condition or columns. Select its design and frequencies."
        )
    found = network(ds)
    if found.nports > ports:
        raise InputError(
            "both polarizations make four ports. Write a .s4p file, or choose one with --at polarization=te "
            "(select in Python)."
        )
    if found.nports < ports:
        raise InputError(
            "this design has two ports: write a .s2p file. Four need a pattern in both polarizations."
        )
    with replacing(path, list(TOUCHSTONE)) as partial:
        partial.write_text(touchstone_text(found), "ascii")
    return len(found.f)


def _write_netcdf(ds: xr.Dataset, path: Path, wanted: list[str] | None) -> int:
    import dask

    from .hdf5_file import write_hdf5

    ds = with_figures(ds, wanted or ())
    rows = Rows(ds)
    if wanted is not None:
        with about("columns"):
            kept = {"status", "reason", *(choose(name, names(ds), "variables") for name in wanted)}
        ds = ds.drop_vars([name for name in ds.data_vars if name not in kept])
    ds = with_inputs(ds).drop_encoding().copy()
    ds.attrs["outputs"] = " ".join(map(str, ds.data_vars))
    for name, variable in list(ds.variables.items()):
        if is_text(variable):
            ds[name] = (variable.dims, np.asarray(variable.values, dtype=object), variable.attrs)
        elif variable.chunks and variable.ndim and variable.size:
            variable.encoding = {"chunksizes": tuple(map(max, variable.chunks))}
        if "flag_values" in variable.attrs:  # the CF conventions want them in the variable's own type
            variable.attrs["flag_values"] = np.array(variable.attrs["flag_values"], variable.dtype)
    with dask.config.set(scheduler="synchronous"):  # one writer, and no chunks read ahead of it
        write_hdf5(path, lambda file: ds.to_netcdf(file, engine="h5netcdf"))
    points = sum(math.prod(box.shape) for box in rows.boxes())
    rows.warn_if_unfinished()
    return points
