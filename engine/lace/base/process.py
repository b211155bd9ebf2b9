"""Settings for a process of Lace's own, which libraries read when they load. The Python API leaves them alone."""

from __future__ import annotations

import os
import re
from contextlib import suppress

_AVX512 = "X86_V4 AVX512F AVX512CD AVX512_SKX AVX512_CLX AVX512_CNL AVX512_ICL AVX512_SPR"


def set_up() -> None:
    # Arrow's own allocator keeps what it has freed, where numpy cannot use it.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if _is_zen_4() and "NPY_ENABLE_CPU_FEATURES" not in os.environ:
        os.environ.setdefault("NPY_DISABLE_CPU_FEATURES", _AVX512)


def _is_zen_4() -> bool:
    """There, numpy sorts four times as fast with AVX2 as with AVX-512, which it would choose."""
    with suppress(OSError), open("/proc/cpuinfo", encoding="ascii", errors="replace") as file:
        return bool(re.search(r"AuthenticAMD\ncpu family\s*: 25\n.*\bavx512f\b", file.read(4096), re.DOTALL))
    return False
