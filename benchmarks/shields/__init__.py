"""Whether shields are safe in closed loop, and which models get one."""
