"""The lint check on the order of the parts can fail."""
import shutil
import subprocess
import sys

import pytest

from support import ROOT


@pytest.mark.parametrize("file, line, finding", [
    ("src/engine/pricing.c", '#include "ledger/wallet.h"', "engine must not use ledger/wallet.h"),
    ("sql/base/guards.sql", "SELECT claim('1', 'read');", "base must not use claim")])
def test_a_lower_part_cannot_use_a_higher_one(tmp_path, file, line, finding):
    for folder in ["src", "sql"]:
        shutil.copytree(ROOT / folder, tmp_path / folder)
    with open(tmp_path / file, "a") as source:
        print(line, file=source)
    check = subprocess.run([sys.executable, ROOT / "scripts/check_parts.py", tmp_path],
                           capture_output=True, text=True)
    assert check.returncode == 1 and finding in check.stderr
