"""Questions about KeYmaera X's library, to be asked in a resident prover's worker."""

from kyx_driver.proving.keymaerax import inside_jvm
from kyx_driver.proving.keymaerax.library import registered_names
from kyx_driver.proving.keymaerax.scala import prover_object, scala_items


def names():
    """The names in code of all that is loaded, and those by which its lemmas are quoted."""
    registry = prover_object("btactics.macros.DerivationInfo")
    quoted = {str(each._2().canonicalName()) for each in scala_items(registry._provableInfo())}
    return registered_names() | quoted


def loads(name):
    """Says whether the prover knows a name once a tactic has quoted it."""
    inside_jvm._resident.library.load(f'useAt("{name}", 1)')
    registry = prover_object("btactics.macros.DerivationInfo")
    return bool(registry.hasCodeName(name) or registry.byCanonicalName().contains(name))
