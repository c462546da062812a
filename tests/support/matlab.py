"""Writers of model objects in the layouts of MATLAB and of Octave, and of Octave's text format."""

from typing import NamedTuple

import numpy as np

EMPTY = np.zeros((0, 0))


def cell(rows):
    array = np.empty((len(rows), len(rows[0]) if rows else 0), object)
    for row, column in np.ndindex(array.shape):
        item = rows[row][column]
        array[row, column] = np.array(item, float, ndmin=2) if isinstance(item, list) else item
    return array


def column(*items):
    return cell([[item] for item in items])


def struct(fields):
    array = np.empty((1, 1), [(name, object) for name in fields])
    array[0, 0] = tuple(fields.values())
    return array


# MATLAB. These need mat-io.


def opaque(cls, **properties):
    from matio.utils.matclass import MatlabOpaque

    return MatlabOpaque(properties, cls)


def matlab_model(cls, size, Ts=0.0, delays=None, labels=None, **data):
    """Return an object with the fields that MATLAB gives it. `size` is its numbers of outputs and inputs."""
    p, m = size
    own = {"Internal": np.zeros((0, 1))} if cls == "ss" else {"IO": np.zeros(size)}
    delays = {"Input": np.zeros((m, 1)), "Output": np.zeros((p, 1))} | own | (delays or {})
    data = {
        name: np.array(value, float) if isinstance(value, list) else value for name, value in data.items()
    }
    delays = struct({name: np.array(value, float, ndmin=2) for name, value in delays.items()})
    inner = opaque(f"ltipack.{cls}data", **data, Delay=delays, Ts=Ts)
    labels = dict.fromkeys(("InputName_", "OutputName_", "TimeUnit_"), EMPTY) | (labels or {})
    return opaque(cls, Data_=inner, IOSize_=np.array([size], float), **labels)


def matlab_models():
    names = {"InputName_": column("gas", "slope")}
    lags = {"num": cell([[[0, 1], [0, 2]]]), "den": cell([[[1, 1], [1, 3]]])}
    return [
        matlab_model(
            "ss", (1, 2), 0.1, {"Input": [[2], [0]]}, names, a=0.5, b=[[1, 2]], c=1.0, d=EMPTY, e=EMPTY
        ),
        matlab_model("tf", (1, 2), 0.0, {"IO": [[0.25, 1]]}, names, **lags),
        matlab_model("zpk", (1, 1), z=cell([[[-2]]]), p=cell([[np.array([[-1 + 1j], [-1 - 1j]])]]), k=3.0),
    ]


def write_objects(path, version="v7", **variables):
    import matio

    matio.save_to_mat(str(path), variables, version=version, do_compression=False)
    return path


# Octave.


class OctaveObject(NamedTuple):
    cls: str
    fields: dict


def octave_model(cls, inputs, outputs, tsam=0, **fields):
    parent = {"inname": column(*inputs), "outname": column(*outputs), "tsam": tsam, "ingroup": {}}
    return OctaveObject(cls, fields | {"lti": OctaveObject("lti", parent)})


def polynomials(rows):
    return cell([[OctaveObject("tfpoly", {"poly": np.array([each], float)}) for each in row] for row in rows])


OCTAVE_MODELS = [
    octave_model(
        *("ss", ["force"], [""], 0.1),
        a=[[1, 2], [3, 4]],
        b=[[0], [1]],
        c=[[1, 0]],
        d=0,
        e=[[2, 0], [0, 1]],
        stname=column("p", "v"),
    ),
    octave_model(
        "tf", ["", ""], ["y"], num=polynomials([[[1], [1, 2]]]), den=polynomials([[[1, 1], [1, 2, 3]]])
    ),
]


def octave_text(**variables):
    return ("# Created by Octave 7.3.0\n" + _variables(variables.items())).encode()


def _variables(items):
    return "".join(f"# name: {name}\n# type: {_typed(value)}\n\n" for name, value in items)


def _typed(value):
    if isinstance(value, OctaveObject):
        fields = _variables((name, _boxed(item)) for name, item in value.fields.items())
        return f"class\n# classname: {value.cls}\n# length: {len(value.fields)}\n{fields}"
    if isinstance(value, dict):
        return f"scalar struct\n# ndims: 2\n 1 1\n# length: {len(value)}\n{_variables(value.items())}"
    if isinstance(value, str):
        return f"string\n# elements: 1\n# length: {len(value.encode())}\n{value}\n"
    array = np.atleast_2d(value)
    size = f"# rows: {array.shape[0]}\n# columns: {array.shape[1]}\n"
    if array.dtype == object:
        return f"cell\n{size}" + _variables(("<cell-element>", item) for item in array.ravel(order="F"))
    return f"matrix\n{size}" + "".join(f" {' '.join(map(repr, row))}\n" for row in array.tolist())


def _boxed(value):
    array = np.empty((1, 1), object)
    array[0, 0] = value
    return array


# What Octave 7.3 writes for one value of each type, with a bar for each line end and without the blank lines.
OCTAVE_TYPES = {
    "scalar|0.10000000000000001": [[0.1]],
    "global scalar|2": [[2]],
    "float scalar|0.100000001": [[np.float32(0.1)]],
    "uint8 scalar|3": [[3]],
    "bool|1": [[True]],
    "complex scalar|(1,2)": [[1 + 2j]],
    "matrix|# rows: 2|# columns: 2| NA Inf| -Inf 1e-07": [[np.nan, np.inf], [-np.inf, 1e-7]],
    "matrix|# rows: 0|# columns: 3": np.zeros((0, 3)),
    "null_matrix|# rows: 0|# columns: 0": EMPTY,
    "matrix|# ndims: 3| 2 1 2| 1| 2| 3| 4": [[[1], [2]], [[3], [4]]],
    "int8 matrix|# ndims: 2| 2 2| 1| 3| 2| 4": [[1, 2], [3, 4]],
    "bool matrix|# rows: 1|# columns: 2| 1 0": [[True, False]],
    "complex matrix|# rows: 2|# columns: 2| (0,1) (2,0)| (3,0) (4,0)": [[1j, 2], [3, 4]],
    "diagonal matrix|# rows: 2|# columns: 3|1|2": [[1, 0, 0], [0, 2, 0]],
    "complex diagonal matrix|# rows: 2|# columns: 2|(0,1)|(0,1)": [[1j, 0], [0, 1j]],
    "permutation matrix|# size: 3|# orient: c|2|3|1": [[0, 0, 1], [1, 0, 0], [0, 1, 0]],
    "permutation matrix|# size: 3|# orient: r|2|3|1": [[0, 1, 0], [0, 0, 1], [1, 0, 0]],
    "sparse matrix|# nnz: 2|# rows: 2|# columns: 2|1 1 1|1 2 2": [[1, 2], [0, 0]],
    "sparse bool matrix|# nnz: 1|# rows: 2|# columns: 1|2 1 1": [[0], [1]],
    "sparse complex matrix|# nnz: 1|# rows: 1|# columns: 2|1 2 (0,2)": [[0, 2j]],
    "double_range|# base, limit, increment|0 0.29999999999999999 0.10000000000000001": [[0, 0.1, 0.2, 0.3]],
    "double_range|# base, limit, increment|3.8 3.6 -0.1": [[3.8, 3.8 - 0.1, 3.6]],
    "range|# base, limit, increment|3 0.5 -1": [[3, 2, 1]],
    "double_range|# base, limit, increment|1 0 1": np.zeros((1, 0)),
    "lazy_index|# name: index_value|# type: matrix|# rows: 1|# columns: 2| 1 3": [[1, 3]],
    "string|# elements: 1|# length: 12|\u00e9|# name: A": "\u00e9\n# name: A",
    "sq_string|# elements: 2|# length: 2|ab|# length: 2|c ": ["ab", "c"],
    "null_string|# elements: 0": "",
    "sq_string|# ndims: 3| 1 2 2|aaaa": None,
    "cell|# rows: 0|# columns: 0": [],
    "scalar struct|# ndims: 2| 1 1|# length: 0": {},
    "struct|# ndims: 2| 0 0|# length: 1|# name: a|# type: cell|# rows: 0|# columns: 0": None,
    "function handle|# octaveroot: /usr|# subtype: simple|sin": None,
    "function handle|@<anonymous>|@(x) x + a|# length: 1|# name: a|# type: scalar|1": None,
}
"""Each text with its value; None is a value that is skipped."""


def octave_variable(name, text):
    return f"# name: {name}\n# type: {text}\n\n\n".replace("|", "\n").encode()


EVERY_OCTAVE_TYPE = b"".join(octave_variable(f"v{number}", text) for number, text in enumerate(OCTAVE_TYPES))
