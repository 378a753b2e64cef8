"""The last lines of scripts/test and .ci/run tell the truth."""

import json
import subprocess
from pathlib import Path

import pytest

SCRIPT = Path(__file__).resolve().parents[2] / "scripts/count-results"
PASSING = '<testcase classname="m" name="a"/>'


def cmocka(result, announced, *endings):
    lines = [f"[==========] Running {announced} test(s)."]
    for ending in endings:
        lines += ["[ RUN      ] test_x", f"[{ending:>9} ] test_x"]
    return {"result": result, "stdout": "\n".join(lines)}


@pytest.fixture
def count(tmp_path):
    def run(programs, cases, meson_status=0, pytest_status=0):
        meson, junit = tmp_path / "testlog.json", tmp_path / "junit.xml"
        meson.write_text("".join(json.dumps(each) + "\n" for each in programs))
        if cases is not None:
            junit.write_text(f"<testsuites><testsuite>{cases}</testsuite></testsuites>")
        result = subprocess.run([SCRIPT, meson, str(meson_status), junit, str(pytest_status)],
                                capture_output=True, text=True)
        return result.returncode, result.stdout.splitlines()[-1]
    return run


def test_cases_of_both_runners_are_added_up(count):
    cases = PASSING + '<testcase classname="m" name="b"><skipped/></testcase>'
    assert count([cmocka("OK", 3, "OK", "OK", "SKIPPED")], cases) == (
        0, "3 passed, 0 failed, 2 skipped")


def test_crash_fails_the_cases_that_it_kept_from_running(count):
    assert count([cmocka("FAIL", 4, "OK")], PASSING, meson_status=1) == (1, "2 passed, 3 failed")


def test_leak_found_after_the_last_case_is_a_failure(count):
    programs = [cmocka("FAIL", 1, "OK"), {"result": "TIMEOUT"}]
    assert count(programs, PASSING, meson_status=2) == (1, "2 passed, 2 failed")


def test_case_that_fails_in_its_teardown_too_counts_once(count):
    cases = ('<testcase classname="m" name="a"><failure/></testcase>'
             '<testcase classname="m" name="a"><error/></testcase>')
    assert count([], cases, pytest_status=1) == (1, "0 passed, 1 failed")


def test_runner_that_fails_without_naming_a_case_is_a_failure(count):
    assert count([], None) == (1, "0 passed, 1 failed")
    assert count([], PASSING, pytest_status=2) == (1, "1 passed, 1 failed")


@pytest.mark.parametrize("outputs, status, total", [
    (["9 passed, 9 failed\n2 passed, 0 failed\n", "3 passed, 0 failed, 1 skipped\n"],
     0, "5 passed, 0 failed, 1 skipped"),
    (["2 passed, 1 failed\n", "3 passed, 0 failed\n"], 1, "5 passed, 1 failed"),
    (["2 passed, 0 failed\nKilled\n", "", "3 passed, 0 failed\n"], 1, "3 passed, 2 failed"),
])
def test_last_lines_are_added_up_and_a_missing_one_is_a_failure(tmp_path, outputs, status, total):
    paths = [tmp_path / str(number) for number in range(len(outputs))]
    for path, output in zip(paths, outputs):
        path.write_text(output)
    result = subprocess.run([SCRIPT, "--add", *paths], capture_output=True, text=True)
    assert (result.returncode, result.stdout.splitlines()[-1]) == (status, total)
