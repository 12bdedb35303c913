"""The entry and the tactic by which KeYmaera X proves that a run breaks a claim."""
