"""Marks for tests that need an optional part of the build."""

import os

import pytest

needs_matio = pytest.mark.skipif(os.environ.get("PARRIC_WITH_MATIO", "1") != "1", reason="built without matio")
