"""The public benchmark models are not shipped. Tests that use them look in ../shared, or in PARRIC_SHARED_DIR."""

import os
from pathlib import Path

from .process import SOURCE_DIR


def shared_path(*parts: str) -> Path:
    """The path of a file in that folder, such as ("models", "rail_371.mat"). Skips the test if it is not there."""
    import pytest

    path = Path(os.environ.get("PARRIC_SHARED_DIR", SOURCE_DIR.parent / "shared")).joinpath(*parts)
    if not path.exists():
        pytest.skip(f"{path} is not there", allow_module_level=True)
    return path
