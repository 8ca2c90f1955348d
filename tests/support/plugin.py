"""A pytest plugin that tells CTest when every case of a run was skipped."""

import pytest

CTEST_SKIPPED = 111  # SKIP_RETURN_CODE in cmake/ParricTesting.cmake


def pytest_sessionfinish(session: pytest.Session, exitstatus: int) -> None:
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    nothing_failed = exitstatus in (pytest.ExitCode.OK, pytest.ExitCode.NO_TESTS_COLLECTED)
    if reporter and nothing_failed and reporter.stats.get("skipped") and not reporter.stats.get("passed"):
        session.exitstatus = CTEST_SKIPPED
