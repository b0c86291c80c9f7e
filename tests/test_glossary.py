"""The glossary has the words that the driver can show, and no others."""

import ast
import re
from pathlib import Path

from ssc.mpdm.cost import Cost
from ssc.safety.audit import Broken

ROOT = Path(__file__).resolve().parent.parent
PAGE = (ROOT / "docs/glossary.md").read_text()


def explained(heading):
    """The quoted words in the first column of the table with that heading."""
    rows = PAGE.partition(f"\n| {heading} |")[2].partition("\n\n")[0]
    return set(re.findall(r"`(.*?)`", " ".join(re.findall(r"^\|(.*?)\|", rows, re.MULTILINE))))


def strings(*files):
    nodes = (node for file in files for node in ast.walk(ast.parse((ROOT / file).read_text())))
    return {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}


def test_the_paths_and_timings_are_those_of_the_policies():
    offered = {text for text in strings("ssc/mpdm/policies.py") if text.isalpha()}
    assert explained("Path") == offered | {"nudge"}
    assert explained("Timing") | {"nudge"} <= strings("ssc/mpdm/planner.py")


def test_the_terms_are_those_of_the_cost():
    assert explained("Term") == set(Cost._fields)


def test_the_rejections_are_those_of_the_optimizer():
    found = {text for text in strings("ssc/optimizer.py") if text.startswith(("the ", "no "))}
    assert explained("Rejection") == found


def test_the_fall_backs_and_causes_are_the_drivers_words():
    files = "ssc/planner.py ssc/mpdm/planner.py ssc/prediction/predictor.py agent/driver.py agent/rules.py"
    words = strings(*files.split())
    assert {word for word in words if re.fullmatch(r"[a-z]+-[a-z]+", word)} < explained("Fall-back") <= words
    assert explained("Held by") - words == {"actor 12"}


def test_every_bound_that_can_be_given_up_is_named():
    paragraph = PAGE.partition("A **relaxation**")[2].partition("\n\n")[0]
    assert all(f"`{bound.replace('_', ' ')}`" in paragraph for bound in Broken._fields)
