"""The types and the library functions that are known to treat symbols as they treat floats.

Nothing else may handle a symbol. To add a name, read its source for tests of the dtype and for any
special treatment of NaN, and add it to the tests of the tracer.
"""

import enum
from fractions import Fraction
from typing import Any

import numpy as np


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


# They return no array of values.
QUERIES = _names("""
    array2string array_repr array_str can_cast diag_indices_from einsum_path iscomplex iscomplexobj
    isfortran isreal isrealobj isscalar iterable may_share_memory ndim result_type shape
    shares_memory size tril_indices_from triu_indices_from
""")
# They move elements, and compute nothing.
REARRANGEMENTS = _names("""
    append array_split atleast_1d atleast_2d atleast_3d block broadcast_arrays broadcast_to choose
    column_stack compress concatenate copy delete diag diagflat diagonal dsplit dstack expand_dims
    extract flip fliplr flipud hsplit hstack matrix_transpose meshgrid moveaxis ravel real
    real_if_close repeat reshape resize roll rollaxis rot90 row_stack sliding_window_view split
    squeeze stack swapaxes take take_along_axis tile transpose tril triu unstack vsplit vstack
""")
# They treat truth values and integers as the ufuncs do.
REDUCTIONS = _names("amax amin cumprod cumsum dot max mean min prod sum")
ON_FLOATS = _names("""
    apply_along_axis apply_over_axes average convolve copyto correlate cross cumulative_prod
    cumulative_sum diff ediff1d einsum fill_diagonal gradient imag inner insert kron matmul
    matrix_norm matrix_power multi_dot norm outer pad poly polyadd polyder polyint polysub polyval
    ptp put std tensordot trace trapezoid trapz vander var vdot vecdot vector_norm
""")
LIKES = _names("empty_like full_like ones_like zeros_like")
FUNCTIONS = QUERIES | REARRANGEMENTS | REDUCTIONS | ON_FLOATS | LIKES
# Modules of NumPy that may be entered by any name: the methods of arrays, and the like.
_MODULES = _names("_index_tricks_impl _methods _polynomial_impl arrayprint index_tricks mixins")
_OTHER_ENTRIES = _names(
    "all any as_strided asarray_chkfinite clip count_nonzero full require where"
)
_POLYNOMIAL_ENTRIES = ("__call__", "__init__", "val", "val2d", "val3d", "valfromroots", "vander")

ATTRIBUTES = _names("""
    T all any astype base clip compress conj conjugate copy cumprod cumsum diagonal dot dtype fill
    flags flat flatten imag item itemsize mT max mean min nbytes ndim prod ptp put ravel real repeat
    reshape setflags shape size squeeze std strides sum swapaxes take tolist trace transpose var
    view
""")
# What a pandas Series shares with an array. Its var and std divide by n - 1.
SERIES_ATTRIBUTES = _names("""
    T astype clip copy cumprod cumsum dot dtype item max mean min ndim prod shape size sum tolist
""")
SERIES_FUNCTIONS = _names("clip cumprod cumsum squeeze transpose")  # They return a Series.
PANDAS = _names("""
    T __abs__ __add__ __array__ __array_ufunc__ __finalize__ __getattr__ __getitem__ __iadd__
    __imul__ __init__ __ipow__ __isub__ __iter__ __itruediv__ __len__ __matmul__ __mul__ __neg__
    __pos__ __pow__ __radd__ __repr__ __rmatmul__ __rmul__ __rpow__ __rsub__ __rtruediv__
    __setattr__ __setitem__ __sub__ __truediv__ abs add apply assign astype at copy cumsum diff div
    dot dtype groupby iat iloc items iterrows itertuples loc map mean mul multiply ndim new_method
    pow prod shape size sub subtract sum to_numpy truediv values
""")

_SCALARS = (bool, int, float, Fraction)


def is_numpy_entry(module: str, function: str, qualified_name: str) -> bool:
    """Whether NumPy's own Python code may be entered here with symbols."""
    if module.startswith(("numpy.ma", "numpy.matrixlib")):
        return False
    return (
        function in FUNCTIONS | _OTHER_ENTRIES
        or function.endswith("dispatcher")
        or qualified_name == "vectorize.__call__"
        or module.rpartition(".")[2] in _MODULES
        or (module.startswith("numpy.polynomial") and function.endswith(_POLYNOMIAL_ENTRIES))
    )


def is_number(value: Any) -> bool:
    kind = type(value)
    if issubclass(kind, np.generic):
        return kind.__module__ == "numpy" and is_real(value.dtype)
    return kind in _SCALARS or issubclass(kind, enum.IntEnum)


def is_real(dtype: Any) -> bool:
    return isinstance(dtype, np.dtype) and dtype.kind in "biuf" and dtype.itemsize <= 8


def is_pandas(value: Any, *names: str) -> bool:
    kind = type(value)
    return kind.__module__.partition(".")[0] == "pandas" and (not names or kind.__name__ in names)
