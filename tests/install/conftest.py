import tempfile
from pathlib import Path

import pytest


@pytest.fixture(scope="module")
def outside():
    """A folder outside the checkout, which pytest's own are not."""
    with tempfile.TemporaryDirectory(prefix="parric-install-") as folder:
        yield Path(folder).resolve()
