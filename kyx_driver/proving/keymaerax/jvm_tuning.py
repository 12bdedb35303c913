"""The JVM's options for a prover that lives for seconds, beside others that need the cores.

The optimizing compiler C2 costs such a run more than it saves, so the quick one, C1, compiles the
prover. But C1 allocates each closure through a native call, which is a tenth of a proof in Scala.
So C2 gets the one method that does this. No option says that directly. Each method is offered to
C2 straight from the interpreter, a directive refuses all but that one, and the JVM then gives them
to C1 without profiling. None of this changes what the prover computes.
"""

import json
from contextlib import suppress
from pathlib import Path

_MEMORY = (
    "-Xss20M",
    "-Xmx640m",
    "-Xms192m",
    "-XX:+UseSerialGC",
    "-XX:+DisableExplicitGC",  # JPype asks for a full collection whenever Python has grown
    "-XX:ReservedCodeCacheSize=128m",
    "-XX:+ExitOnOutOfMemoryError",
    "-XX:-UsePerfData",
)
_COMPILERS = (
    "-XX:Tier0ProfilingStartPercentage=0",
    "-XX:Tier0InvokeNotifyFreqLog=5",
    "-XX:Tier4InvocationThreshold=20",
    "-XX:Tier4MinInvocationThreshold=10",
    "-XX:Tier4CompileThreshold=500",
    "-XX:Tier4BackEdgeThreshold=10000",
    "-XX:C1MaxInlineSize=20",  # C1 pays soonest with little inlining
    "-XX:C1MaxRecursiveInlineLevel=0",
    "-XX:CompileCommand=quiet",  # or it would print each refusal
    "-XX:+UnlockDiagnosticVMOptions",
)
_ALLOCATION = "java/lang/invoke/DirectMethodHandle.allocateInstance"
DIRECTIVES = json.dumps(
    [
        {"match": _ALLOCATION, "c2": {"Exclude": False}},
        {"match": "*.*", "c1": {"inline": f"-{_ALLOCATION}"}, "c2": {"Exclude": True}},
    ]
)


def tuning_options(directives: Path) -> list[str]:
    """Returns the options, given the file that holds `DIRECTIVES`."""
    options = [*_MEMORY, *_COMPILERS, f"-XX:CompilerDirectivesFile={directives}"]
    if _has_huge_pages():
        options.append("-XX:+UseTransparentHugePages")
    return options


def _has_huge_pages() -> bool:
    """Says whether Linux gives them on request. Elsewhere the JVM would warn, or not start."""
    with suppress(OSError):
        return "[madvise]" in Path("/sys/kernel/mm/transparent_hugepage/enabled").read_text()
    return False
