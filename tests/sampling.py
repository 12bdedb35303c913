"""Seeded examples by the hundred, where nothing is shrunk and Hypothesis would take most time."""

from random import Random


class Sampler(Random):
    """A seeded source of choices, which the generators of examples extend."""

    def pick(self, *options):
        return self.choice(options)

    def one_in(self, count):
        return self.randrange(count) == 0


def distinct(make, count):
    """Returns so many different results of a function."""
    found = {}
    for _ in range(3 * count):
        example = make()
        found[repr(example)] = example
        if len(found) == count:
            return list(found.values())
    raise AssertionError(f"only {len(found)} of {count} examples differ")
