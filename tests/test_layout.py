"""Tests mirror the source tree, so that a file's tests are found from its path.

A test file's folder is that of the code that it tests: `tests/desk/files/` for `desk/files/`. `test_NAME.py` tests
`NAME.py` in that folder. A file that tests several of the folder's modules together is named for the behaviour
instead, and its docstring says what it covers.
"""

import ast
from pathlib import Path

from tests.support import ROOT

TESTS = ROOT / "tests"
OF_THE_WHOLE_PRODUCT = {Path("released")}


def misplaced(tests, source):
    for file in sorted(tests.rglob("test_*.py")):
        place = file.relative_to(tests)
        folder = source / place.parent
        if place.parent in OF_THE_WHOLE_PRODUCT:
            continue
        # A folder that was removed can linger with only its __pycache__ in it.
        if not any(path.is_file() for path in folder.glob("*")):
            yield f"{place}: there is no source folder {place.parent}"
        elif not (folder / file.name.removeprefix("test_")).exists() and not docstring(file):
            yield f"{place}: it is named for no module in {place.parent}, and no docstring says what it covers"


def docstring(file):
    return ast.get_docstring(ast.parse(file.read_text()))


def test_every_test_file_is_where_its_source_is():
    assert list(misplaced(TESTS, ROOT)) == []


def test_a_wrong_folder_and_an_unexplained_name_are_found(tmp_path):
    for name in ("desk/forms.py", "tests/desk/test_forms.py", "tests/desk/test_other.py", "tests/gone/test_forms.py"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    found = [fault.partition(":")[0] for fault in misplaced(tmp_path / "tests", tmp_path)]
    assert found == ["desk/test_other.py", "gone/test_forms.py"]
