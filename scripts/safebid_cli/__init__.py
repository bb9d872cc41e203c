"""The `safebid` command, and `read_report`, its reader of ad platforms' reports."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from safebid_advice.reading.report import read_report

__all__ = ["read_report"]


def __getattr__(name: str) -> Any:
    if name != "read_report":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from safebid_advice.reading.report import read_report  # brings in pandas, which `--help` should not wait for

    return read_report
