"""Hands freed memory back to the system."""

import ctypes

_malloc_trim = getattr(ctypes.CDLL(None), "malloc_trim", None)


def release_free_memory() -> None:
    """glibc keeps what each worker thread has freed, which over many attempts looks like a leak."""
    if _malloc_trim is not None:
        _malloc_trim(ctypes.c_size_t(0))
