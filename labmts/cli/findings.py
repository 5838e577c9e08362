"""What `labmts check` prints."""

from dataclasses import asdict
from typing import Any

from rich.text import Text

from labmts.acquisition.check import CheckReport
from labmts.cli.output import messages, results
from labmts.report.tables import spoken

_STYLES = {"ok": "green", "warning": "yellow", "error": "bold red"}


def print_check(report: CheckReport) -> None:
    """One line a finding; warnings and errors go to standard error."""
    lines = [(finding.level, finding.subject, finding.message) for finding in report.findings]
    if report.duration_s is not None:
        lines.append(("ok", "Duration", f"About {spoken(report.duration_s)}, plus the operator's time"))
    for level, subject, message in lines:
        line = Text.assemble((f"{level:8}", _STYLES[level]), f"{subject:9} {message}")
        (results if level == "ok" else messages).print(line, soft_wrap=True)


def check_document(report: CheckReport) -> dict[str, Any]:
    return {
        "ok": report.ok,
        "findings": [asdict(finding) for finding in report.findings],
        "passes": [asdict(one) for one in report.plan.passes] if report.plan else None,
        "duration_s": report.duration_s,
    }
