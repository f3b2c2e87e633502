"""The switch for what leans on a library's private interface. Each such use has a public way to fall back on."""

import os


def public_only(library: str) -> bool:
    """Whether `MSBP_PUBLIC_ONLY` names `library`: numba, rclpy or launch, between commas."""
    return library in os.environ.get("MSBP_PUBLIC_ONLY", "").lower().replace(",", " ").split()
