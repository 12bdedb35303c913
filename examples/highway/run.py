"""Runs two policies with and without the shield. docs/shields.md has the results."""

import argparse
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import gymnasium
import numpy as np
from braking_lead import GAP, STEP, BrakingLead, bumpers
from matplotlib.figure import Figure
from shielded import Shielded, generate_shield

Policy = Callable[[np.random.Generator], float]
POLICIES: dict[str, Policy] = {
    "full throttle": lambda _: 1.0,
    "random": lambda random: random.triangular(-1, 1, 1),  # a uniform one would mostly brake
}
_PLOTTED = 20


def episode(env: gymnasium.Env, policy: Policy, seed: int, counts: Counter[str]) -> list[float]:
    """Runs one episode, adds to the counts, and returns the gap after each step."""
    env.reset(seed=seed)
    random, gaps, is_over = np.random.default_rng(seed), [], False
    while not is_over:
        _, _, crashed, timed_out, info = env.step(np.array([policy(random)]))
        front, rear = bumpers(env)
        gaps.append(rear - front)
        counts[info.get("shield", "accepted")] += 1
        is_over = crashed or timed_out
    counts.update(crashes=int(crashed), broken=int(min(gaps) < GAP))
    return gaps


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--episodes", type=int, default=200)
    parser.add_argument("--output", type=Path, default=Path("build/highway"))
    arguments = parser.parse_args()
    shield = generate_shield(arguments.output)
    figure = Figure(figsize=(6.4, 4.6), layout="constrained")
    print("| Policy | Crashes | Broken gaps | Least gap | Steps overridden | Outside the model |")
    for axes, (name, policy) in zip(figure.subplots(2, sharex=True), POLICIES.items(), strict=True):
        for label, colour, env in (
            ("bare", "#d55e00", BrakingLead()),
            ("shielded", "#0072b2", Shielded(BrakingLead(), shield)),
        ):
            counts = Counter[str]()
            runs = [episode(env, policy, seed, counts) for seed in range(arguments.episodes)]
            overridden = counts["overridden"] / sum(map(len, runs))
            print(
                f"| {name}, {label} | {counts['crashes']} | {counts['broken']} | "
                f"{min(map(min, runs)):.3f} m | {overridden:.0%} | {counts['outside-model']} |"
            )
            for index, gaps in enumerate(runs[:_PLOTTED]):
                times = STEP * np.arange(1, len(gaps) + 1)
                axes.plot(times, gaps, color=colour, linewidth=0.7, label=None if index else label)
        axes.axhline(GAP, color="0.2", linestyle="--", linewidth=1, label="gap to keep")
        axes.set(title=name, ylabel="gap (m)")
    axes.set_xlabel("time (s)")
    axes.legend(loc="upper right")
    figure.savefig(arguments.output / "gaps.png", dpi=130, metadata={"Software": None})


if __name__ == "__main__":
    main()
