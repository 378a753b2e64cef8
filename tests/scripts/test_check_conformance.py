"""The docs cannot name a test that is not there."""

import subprocess
from pathlib import Path

import pytest

SCRIPT = Path(__file__).resolve().parents[2] / "scripts/check-conformance"
TABLE = "| Clause | Test |\n|---|:--|\n"


@pytest.fixture
def faults(tmp_path):
    """Where the faults are in a checkout with these pages."""
    (tmp_path / "docs").mkdir()
    (tmp_path / "tests").mkdir()
    (tmp_path / "tests/test_a.py").write_text("def test_wire(): pass\n# def test_gone(): pass\n")
    (tmp_path / "tests/test_b.c").write_text(
        "void test_unlisted(void **state) {}\n"
        "const struct CMUnitTest tests[] = {\n"
        "cmocka_unit_test_setup(\n    test_unit, set_up), /* cmocka_unit_test(test_gone) */\n"
        "TEST(test_wrapped)};\n")

    def run(**pages):
        for name, text in pages.items():
            (tmp_path / f"docs/{name}.md").write_text(text)
        result = subprocess.run([SCRIPT, tmp_path], capture_output=True, text=True)
        assert not result.stderr
        lines = result.stdout.splitlines() if result.returncode else []
        return [line.split(": ")[0] for line in lines]
    return run


def test_rows_with_a_test_or_a_reason_pass(faults):
    assert faults(conformance=TABLE + "| 6.1 | `test_wire[sip]`, `test_unit`, `test_wrapped` |\n"
                  "| 6.2 | Not implemented |\n| 6.3 | not applicable: see `test_a.py` |\n") == []


@pytest.mark.parametrize("cell", ["`test_gone`", "`test_unlisted`", "`test_a.py::test_wir`",
                                  "`test_wire`, `test_wired`", "`test_a.py`", "soon", ""])
def test_row_without_a_real_test_is_a_fault(faults, cell):
    assert faults(conformance=f"{TABLE}| 6.1 | {cell} |\n") == ["docs/conformance.md:3"]


def test_other_pages_are_checked_for_names_only(faults):
    assert faults(conformance=TABLE + "| 6.1 | `test_wire` |\n",
                  media=TABLE + "| 7 | none |\n\nSee `test_gone`.\n") == ["docs/media.md:5"]


def test_missing_conformance_page_is_a_fault(faults):
    assert faults() == ["docs/conformance.md"]
