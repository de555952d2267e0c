"""Reads the code blocks of the README and the manual."""
import re

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A SQL block, the name in a comment above it, and the output block right below it.
EXAMPLE = re.compile(r"(?:<!-- example: (?P<name>[\w-]+) -->\n)?"
                     r"```sql\n(?P<sql>(?:(?!```).*\n)*)```\n"
                     r"(?:\n```text\n(?P<output>(?:(?!```).*\n)*)```\n)?")


def named_example(name):
    """For the examples that need more than one ordinary database."""
    [sql] = [example["sql"] for page in PAGES for example in EXAMPLE.finditer(page.read_text())
             if example["name"] == name]
    return sql
