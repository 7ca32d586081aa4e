"""How the engine is compiled and cached.

There is no fastmath: every operation rounds as IEEE 754 says, so a particle's result does not depend on the vector lane
or the thread that computes it.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding
from numba import extending
from numba.core.codegen import get_host_cpu_features

from ibmtag.common.cache import kept_on_disk
from ibmtag.common.files import source_digest

# Without numba's runtime there are no reference counts, on which threads that share tables would contend.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_INNER: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}

compiled: Callable[[Any], Any] = numba.njit(**_INNER)
inlined: Callable[[Any], Any] = numba.njit(forceinline=True, **_INNER)
intrinsic: Callable[[Any], Any] = extending.intrinsic  # numba's own annotation counts the typing context as an argument


def target_features() -> str:
    """The instructions that numba compiles for, as in "+avx2,-avx512f"."""
    chosen = getattr(numba.config, "CPU_FEATURES", None)
    return get_host_cpu_features() if chosen is None else chosen


def _build_name() -> str:
    """Numba's cache sees changes to an entry point's own file only, and unlike machines race for its file names."""
    processor = getattr(numba.config, "CPU_NAME", None) or binding.get_host_cpu_name()
    digest = hashlib.sha256(f"{processor} {target_features()} {numba.__version__}".encode())
    digest.update(source_digest(Path(__file__).parent.glob("*.py")).encode())
    return digest.hexdigest()[:12]


def entry_point(function: Any) -> Any:
    """Compile on first use, for calls from Python, and keep the machine code on disk wherever that is possible."""
    function.__qualname__ += f"_{_build_name()}"
    return kept_on_disk(numba.njit(**_OPTIONS)(function))
