"""A prover and a search that follow a script. They show the order of attempts, never a verdict."""

import threading

from kyx_driver.proving.budgets import Limited
from kyx_driver.proving.verdicts import Outcome, Verdict

HANGS = object()


class ScriptedProver:
    """It gives its answers in turn, and fails after the last."""

    is_resident = has_only_z3 = True

    def __init__(self, *answers):
        self.answers = list(answers)
        self.jobs, self.z3_seconds = [], []
        self.interrupted = threading.Event()
        self.cold_seconds = 0.0

    @property
    def tactics(self):
        return ["".join(t.body.text for t in job.entry.tactics).strip() for job in self.jobs]

    def prove(self, job, claim, z3_seconds, wants_goals):
        self.jobs.append(job)
        self.z3_seconds.append(z3_seconds)
        answer = self.answers.pop(0) if self.answers else Verdict.UNPROVED
        if answer is HANGS:
            assert self.interrupted.wait(120)  # the limit only keeps a broken test from hanging
        if self.interrupted.is_set():
            answer = Verdict.ERROR
        return answer if isinstance(answer, Outcome) else Outcome(answer, f"call {len(self.jobs)}")

    def interrupt(self):
        self.interrupted.set()


class ScriptedSearch:
    """It has an answer or an exception for each function of `suggestions`, or finds nothing."""

    def __init__(self, **answers):
        self.answers = answers

    def call(self, seconds, function, *args):
        answer = self.answers.get(function.__name__)
        if isinstance(answer, Exception):
            raise answer
        return answer if isinstance(answer, Limited) else Limited(answer, cut_short=False)
