"""How hard a simulation has looked for a counterexample."""

from dataclasses import dataclass


@dataclass
class Effort:
    """The runs that were simulated so far."""

    runs: int = 0
    cycles: int = 0  # of the longest
    unconfirmed: str = ""  # why the replay refused a run that seemed to break the claim

    @property
    def summary(self) -> str:
        """A sentence for a user whose claim was not refuted, or nothing if nothing was run."""
        if self.unconfirmed:
            seen = "simulation found a run that seems to break the claim, but it was not confirmed"
            return f"{seen}: {self.unconfirmed}"
        length = f" of up to {self.cycles:,} cycles" if self.cycles > 1 else ""
        found = f"simulation found no violation in {self.runs:,} runs{length}, which is no proof"
        return found if self.runs else ""
