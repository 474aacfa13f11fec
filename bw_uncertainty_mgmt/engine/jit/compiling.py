"""Compile kernels on first use, say so, and keep them wherever that is possible."""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from .inlining import inlined

ENGINE = Path(__file__).parent.parent


@cache
def _announce() -> None:
    print("Compiling the engine. That takes up to a minute, and is kept.", file=sys.stderr)


@cache
def _engine_digest() -> bytes:
    digest = hashlib.sha256()
    for path in sorted(ENGINE.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.digest()


class _Cache(FunctionCache):
    """numba's own stops the run if its files are damaged or the disk is full.

    It also watches only the kernel's own file, though a kernel inlines helpers from others.
    """

    process: Any = None  # another one, which is compiling this kernel

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp(), _engine_digest()
        self._cache_file = IndexDataCacheFile(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if self.process is not None:
            _announce()
            self.process.wait()
        try:
            # numba would first import all that it can compile, which loading does not need.
            rtsys.initialize(target_context)
            found = self._load_overload(sig, target_context)
        except Exception:  # damaged pickles can raise anything
            found = None
            with suppress(OSError):
                self.flush()
        if found is None:
            _announce()
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


class _Kernel(CPUDispatcher):
    @property
    def _numba_type_(self) -> Any:
        """Within another kernel it is inlined, and is not also compiled on its own."""
        return self.typingctx.resolve_value_type(self.py_func)


def is_uncompiled(kernel: Any) -> bool:
    """Whether its cache can be written to, and holds nothing yet."""
    try:
        return isinstance(kernel._cache, _Cache) and not kernel._cache._cache_file._load_index()
    except Exception:  # as in `load_overload`, which will mend it
        return False


def comes_from(kernel: Any, process: Any) -> None:
    """Its first call waits for that process, and then finds it in the cache."""
    kernel._cache.process = process


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    def decorate(function: Callable[..., Any]) -> Any:
        inlined(function, makes_arrays=options.get("_nrt", True))
        fixed = {"nopython": True, "nogil": True, "no_cfunc_wrapper": True}
        dispatcher = _Kernel(function, locals={}, targetoptions=fixed | options)
        with suppress(RuntimeError):  # neither the install nor the user's cache can be written to
            dispatcher._cache = _Cache(function)
        return dispatcher

    return decorate
