"""PETSc's binary format, as builds with real doubles and 32-bit indices read it."""

from pathlib import Path
from typing import BinaryIO

import numpy as np
from scipy import sparse

from harness.case import Matrix, Vector

MATRIX_CLASS = 1211216
VECTOR_CLASS = 1211214


def write_matrix(file: BinaryIO, matrix: Matrix) -> None:
    rows = sparse.csr_array(matrix).sorted_indices()
    np.array([MATRIX_CLASS, *rows.shape, rows.nnz], dtype=">i4").tofile(file)
    np.diff(rows.indptr).astype(">i4").tofile(file)
    rows.indices.astype(">i4").tofile(file)
    rows.data.astype(">f8").tofile(file)


def write_vector(file: BinaryIO, vector: Vector) -> None:
    np.array([VECTOR_CLASS, len(vector)], dtype=">i4").tofile(file)
    vector.astype(">f8").tofile(file)


def write_operands(path: Path, *operands: Matrix | Vector) -> Path:
    with path.open("wb") as file:
        for operand in operands:
            if sparse.issparse(operand):
                write_matrix(file, operand)
            else:
                write_vector(file, operand)
    return path
