"""Tunes the C library's allocator for a process that is ours."""

import ctypes

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3  # from malloc.h
LARGEST_BUFFER = 16 * 2**20


def keep_freed_memory(kept_bytes: int = 2 * LARGEST_BUFFER) -> None:
    """glibc would hand each image's buffers back to the kernel, and fault them in again for the next."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(M_MMAP_THRESHOLD, LARGEST_BUFFER)
        mallopt(M_TRIM_THRESHOLD, kept_bytes)
