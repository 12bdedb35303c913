"""The order of attempts on one claim. The search suggests, and KeYmaera X decides."""
