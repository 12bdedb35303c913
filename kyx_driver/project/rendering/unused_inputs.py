"""Refuses inputs that nothing reads, since another model would pass than was asked for."""

from collections.abc import Callable, Iterable, Mapping

from kyx_driver.archives.claim import readable_claim
from kyx_driver.base.diagnostics import did_you_mean
from kyx_driver.base.yaml_document import Key
from kyx_driver.dl.cycle import loop_of
from kyx_driver.project.manifest.variants import RESERVED_VARS, Variant
from kyx_driver.proving.jobs import Job


def used_inputs(variant: Variant, job: Job, lookups: Mapping[str, bool]) -> set[Key]:
    """Returns the manifest keys of a variant that its templates or the driver itself use.

    `lookups` has the names that its templates asked for, and whether each was set.
    """
    read = {name for name, found in lookups.items() if found}
    used: set[Key] = {("vars", name) for name in read}
    steered = False
    if job.invariant is not None:
        claim = readable_claim(job.entry)
        steered = claim is None or loop_of(claim.formula) is not None
    if steered or (job.invariant is None and "invariant" in read):
        used.add(("invariant",))
    if not steered and (variant.keys.archive or "tactic" in read):
        used.add(("tactic",))
    return used


def check_all_read(
    variant: Variant,
    job: Job,
    lookups: Mapping[str, bool],
    used_by: Callable[[str], Iterable[set[Key]]],
) -> None:
    """Raises an error for an input of the variant that nothing reads.

    One that is inherited or shared may go unread here, if it is read where it was set.
    """
    keys = variant.keys
    given: list[Key] = [("vars", name) for name in keys.vars]
    given += [(key,) for key in ("invariant", "tactic") if getattr(keys, key) is not None]
    used = used_inputs(variant, job, lookups)
    for key in given:
        setter = variant.setters.get(key)
        if key not in used and setter is not None and not any(key in u for u in used_by(setter)):
            raise variant.origins[key].error(_complaint(variant, job, str(key[-1]), lookups))


def _complaint(variant: Variant, job: Job, name: str, lookups: Mapping[str, bool]) -> str:
    if name == "invariant" and job.invariant is not None:
        return (
            f"`invariant` is never used, since the claim of `{variant.name}` is not of the form "
            "init -> [{...}*] guarantee; did you mean to annotate its loop with `@invariant`?"
        )
    if name == "tactic" and job.invariant is not None:
        return (
            f"`tactic` is never used, since the `invariant` of `{variant.name}` brings a proof of "
            "its own; did you mean only one of the two?"
        )
    if variant.keys.archive:
        cause = f"nothing reads `{name}`, since `{variant.name}` has an `archive`"
        return f"{cause}; did you mean a `template`?"
    unread = f"no template of `{variant.name}` reads `{name}`"
    others = sorted(lookups.keys() - {name, *RESERVED_VARS})
    if name in RESERVED_VARS or not others:
        return f"{unread}; did you mean to write `{{{{ {name} }}}}` in one?"
    listed = ", ".join(f"`{each}`" for each in others[:12])
    return unread + (did_you_mean(name, others) or f"; did you mean one that they read: {listed}?")
