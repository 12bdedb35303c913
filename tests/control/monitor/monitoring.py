"""Runs the monitor in the test's own process."""

from functools import cache

from kyx_driver.control.model.role_names import RoleNames
from kyx_driver.control.monitor.check_log import check_logs
from kyx_driver.control.monitor.settings import settings_from
from kyx_driver.control.monitor.specification.derivation import specification_of
from tests.support import entry, job, write

BLOCK_LINES = "kyx_driver.control.monitor.reading.log._BLOCK_LINES"
LOG = "time,level,request\n0.0,1.5,1\n0.5,,9\n1.0,2.25,1\n1.5,2.5,0\n2.0,1.5,0.5\n"


def loop(ctrl, plant, env="?true;", init="true", invariant="true", guarantee="true", names=""):
    programs = f"HP env ::= {{{env}}}; HP ctrl ::= {{{ctrl}}}; HP plant ::= {{{plant}}};"
    return entry(
        f"{init} -> [{{env; ctrl; plant;}}*@invariant({invariant})]({guarantee})",
        f"Definitions import kyx.math.{{abs,min,max}}; {programs} End. "
        f"ProgramVariables Real {names}; End.",
    )


TANK = loop(
    env="request := *; ?0 <= request;",
    ctrl="?level + request*T <= top; flow := request; ++ flow := 0;",
    plant="t := 0; {level' = flow, t' = 1 & t <= T}",
    init="T > 0 & level <= top",
    invariant="level <= top",
    guarantee="level <= top",
    names="level, top, request, flow, t, T",
)


@cache
def specification(model):
    return specification_of(job(model), RoleNames())


def monitored(*logs, model=TANK, terms=None, tolerances=None, time=None, comma=False, strict=False):
    terms = {"top": "2", "T": "1"} if terms is None and model == TANK else terms
    settings = settings_from(None, terms or {}, tolerances or {}, time, comma)
    paths = [write(f"log{number or ''}.csv", text) for number, text in enumerate(logs)]
    return check_logs("e", specification(model), paths, settings, strict)


def tallies(report, kind):
    return [tally for tally in report.tallies if tally.condition.kind == kind]


def failing_lines(report, kind):
    spells = (spell for tally in tallies(report, kind) for spell in tally.spells)
    return sorted({line for first, last in spells for line in range(first.line, last.line + 1)})


def reasons(report, kind):
    return [why for condition, why in report.not_made if condition.kind == kind]


def lines_of(omissions):
    ranges = (span for omission in omissions for span in omission.ranges)
    return sorted({line for first, last in ranges for line in range(first, last + 1)})
