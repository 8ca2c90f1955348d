"""Writes one small file of each format into a folder, as the fuzzer's first corpus: seeds.py FOLDER."""

import gzip
import struct
import sys
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse

TEXTS = {
    "general": "%%MatrixMarket matrix coordinate real general\n% note\n3 2 3\n1 1 1.5\n3 2 -2D-3\n1 1 1.0-100\n",
    "symmetric": "%%MatrixMarket matrix coordinate integer symmetric\r\n2 2 2\r\n1 1 4\r\n2 1 -1\r\n",
    "pattern": "%%MatrixMarket matrix coordinate pattern skew-symmetric\n3 3 1\n3 1\n",
    "array": "%%MatrixMarket matrix array real skew-symmetric\n3 3\n1,5\n1,234\n\u22122\n",
    "vector": "%%MatrixMarket vector coordinate real general\n4 1\n2 7\n",
    "commas": '# note\nfirst,second\n"1.5",2e3\n3,4,\n',
    "semicolons": "1,5;2\n3;nan\n",
    "blanks": "1\t2 3\n4 5 1+2i\n",
}


def write_seeds(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in TEXTS.items():
        (folder / name).write_bytes(text.encode())
    for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32"):
        (folder / encoding).write_bytes(TEXTS["array"].encode(encoding))
    (folder / "gzip").write_bytes(gzip.compress(TEXTS["general"].encode()))
    for code in "iq":
        (folder / f"sparse-{code}").write_bytes(struct.pack(f">8{code}2d", 1211216, 2, 2, 2, 1, 1, 1, 0, 1.0, 2.0))
        (folder / f"dense-{code}").write_bytes(struct.pack(f">4{code}2d", 1211216, 1, 2, -1, 1.0, 2.0))
        (folder / f"vector-{code}").write_bytes(struct.pack(f">2{code}d", 1211214, 1, 1.0))
    matrices = {"A": scipy.sparse.identity(2, format="csc"), "B": np.ones((2, 1), dtype=np.int16)}
    nested = matrices | {"Problem": {"aux": matrices, "name": "text"}}
    scipy.io.savemat(folder / "version4.mat", matrices, format="4")
    scipy.io.savemat(folder / "version5.mat", nested)
    scipy.io.savemat(folder / "version7.mat", nested, do_compression=True)


if __name__ == "__main__":
    write_seeds(Path(sys.argv[1]))
