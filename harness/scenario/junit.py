"""Scenario results as JUnit XML, which CI services display."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from harness.run.results import Record, is_crash
from harness.scenario.verdicts import family, flags, reasons

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_junit(path: Path, records: Sequence[Record], skipped: Collection[str] = ()) -> None:
    """A test case for each run, with the reasons why it did not pass.

    A crash is an error, unless its id is among the `skipped`. A run's flags are its output.
    """
    suite = Element("testsuite", name="ssc-agent scenario", tests=str(len(records)))
    for record in records:
        name, seconds = record["route_id"], record["meta"]["duration_system"]
        case = SubElement(suite, "testcase", classname=family(record), name=name, time=f"{seconds:.3f}")
        if failures := reasons(record):
            tag = "skipped" if name in skipped else "error" if is_crash(record) else "failure"
            SubElement(case, tag, message=failures[0]).text = "\n".join(failures)
        if flagged := flags(record):
            SubElement(case, "system-out").text = "\n".join(flagged)
    suite.set("failures", str(len(suite.findall("*/failure"))))
    suite.set("errors", str(len(suite.findall("*/error"))))
    suite.set("skipped", str(len(suite.findall("*/skipped"))))
    root = Element("testsuites")
    root.append(suite)
    indent(root)
    # XML has no way to write these characters, so they are spelt out, which keeps names apart.
    text = _NOT_IN_XML.sub(lambda letter: ascii(letter[0])[1:-1], tostring(root, "unicode"))
    path.write_text(f"<?xml version='1.0' encoding='utf-8'?>\n{text}", "utf-8")
