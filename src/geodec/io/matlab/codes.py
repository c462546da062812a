"""The numbers by which the MAT format of MATLAB's -v6 and -v7 says what it stores."""

from enum import IntEnum

COMPLEX, LOGICAL = 0x800, 0x200
"""The flags of an array."""


class Element(IntEnum):
    """The type of a data element."""

    INT8, UINT8, INT16, UINT16, INT32, UINT32, SINGLE, DOUBLE, INT64, UINT64 = 1, 2, 3, 4, 5, 6, 7, 9, 12, 13
    MATRIX, COMPRESSED, UTF8, UTF16, UTF32 = 14, 15, 16, 17, 18


class Kind(IntEnum):
    """The class of an array."""

    CELL, STRUCT, OBJECT, CHAR, SPARSE, FUNCTION, OPAQUE = 1, 2, 3, 4, 5, 16, 17
    DOUBLE, UINT8, INT64 = 6, 9, 14
