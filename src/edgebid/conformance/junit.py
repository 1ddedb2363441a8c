"""The findings as JUnit XML."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from edgebid.conformance.verdicts import Conformance


def junit_xml(found: Conformance) -> str:
    """CI servers show a skipped test as green, so a MUST that was not run is an error."""
    name = f"edgebid.conformance.{found.role}"
    suites = Element("testsuites")
    suite = SubElement(suites, "testsuite", name=name, tests=str(len(found.cases)))
    for case in found.cases:
        test = SubElement(suite, "testcase", classname=name, name=case.case, time=str(case.seconds))
        if case.verdict != "passed":
            tag = "skipped" if case.acceptable else "error"
            explanation = case.explanation()
            problem = SubElement(test, "failure" if case.verdict == "failed" else tag)
            problem.set("message", explanation.partition("\n")[0])
            problem.text = explanation
    for total, tag in {"failures": "failure", "errors": "error", "skipped": "skipped"}.items():
        suite.set(total, str(len(suite.findall(f"testcase/{tag}"))))
    suite.set("time", f"{sum(case.seconds for case in found.cases):.3f}")
    indent(suites)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(suites, "unicode")}\n'
