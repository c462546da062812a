"""One small plant, and writers that put named matrices in each file format as other programs do."""

import json

import h5py
import numpy as np
import openpyxl
import scipy.io
import scipy.sparse

import geodec as gd

MATRICES = {
    "A": [[0.5, 1.0, 0.0], [-2.25, 0.125, 1234.5], [0.0, 3.0, -1e-7]],
    "Bu": [[1.0, 0.0], [0.0, 2.5], [1.5, -1.0]],
    "Bw": [[0.5], [1.0], [-3.75]],
    "Cz": [[1.0, 0.0, -0.5]],
    "Cy": [[0.0, 1.0, 0.0], [2.0, 0.0, 0.25]],
    "Dzu": [[0.0, 0.75]],
    "Dzw": [[0.25]],
    "Dyw": [[0.0], [4.5]],
}
PLANT = gd.Plant(**MATRICES, dt=0.1)


def write_json(path, values):
    path.write_text(json.dumps({name: np.asarray(value).tolist() for name, value in values.items()}))


def write_mat4(path, values):
    scipy.io.savemat(path, values, format="4")


def write_mat6(path, values):
    scipy.io.savemat(path, values)


def write_mat7(path, values):
    scipy.io.savemat(path, values, do_compression=True)


def write_mat73(path, values, finish=None):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in values.items():
            _put(file, name, value)
        if finish:
            finish(file)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def _put(group, name, value):
    """Store a value as MATLAB does. A tuple is a cell array."""
    cls = "double"
    if isinstance(value, dict):
        node, cls = group.create_group(name), "struct"
        for key, item in value.items():
            _put(node, key, item)
    elif isinstance(value, tuple):
        store = group.file.require_group("#refs#")
        links = [[_put(store, str(len(store)), item).ref] for item in value]
        node, cls = group.create_dataset(name, data=links, dtype=h5py.ref_dtype), "cell"
    elif isinstance(value, str):
        codes = np.frombuffer(value.encode("utf-16-le"), "<u2")
        node, cls = group.create_dataset(name, data=codes[:, None]), "char"
    elif scipy.sparse.issparse(value):
        node, value = group.create_group(name), value.tocsc()
        node.update(data=value.data, ir=value.indices.astype("u8"), jc=value.indptr.astype("u8"))
        node.attrs["MATLAB_sparse"] = value.shape[0]
    elif np.size(value) == 0:
        node = group.create_dataset(name, data=np.array(np.shape(value), "u8"))
        node.attrs["MATLAB_empty"] = 1
    else:
        node = group.create_dataset(name, data=np.atleast_2d(value).T)
    node.attrs["MATLAB_class"] = np.bytes_(cls)
    return node


def write_npz(path, values):
    np.savez(path, **values)


def _rows(value):
    return np.atleast_2d(value).tolist()


def write_script(path, values):
    lines = (
        f"{name} = [{'; '.join(' '.join(map(repr, r)) for r in _rows(v))}];" for name, v in values.items()
    )
    path.write_text("\n".join(lines))


def write_workbook(path, values):
    write_sheets(path, {name: _rows(value) for name, value in values.items()})


def write_sheets(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


def csv_text(value, delimiter=",", decimal="."):
    return "".join(delimiter.join(repr(x).replace(".", decimal) for x in row) + "\n" for row in _rows(value))


def write_folder(path, values, **dialect):
    write_texts(path, {name: csv_text(value, **dialect) for name, value in values.items()})


def write_texts(path, texts):
    path.mkdir(exist_ok=True)
    for name, text in texts.items():
        (path / f"{name}.csv").write_bytes(text.encode() if isinstance(text, str) else text)


WRITERS = {
    "plant.json": write_json,
    "v4.mat": write_mat4,
    "v6.mat": write_mat6,
    "v7.mat": write_mat7,
    "v73.mat": write_mat73,
    "plant.npz": write_npz,
    "plant.m": write_script,
    "plant.xlsx": write_workbook,
    "folder": write_folder,
}


def written(folder, name, values):
    """Write `values` in the format of `name`, a key of WRITERS, and return the path."""
    WRITERS[name](folder / name, values)
    return folder / name
