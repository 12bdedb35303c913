"""Which back ends an invocation uses on this machine, and exactly what each of them is."""

from kyx_driver.proving.keymaerax.setup.jar import is_installed
from kyx_driver.proving.keymaerax.setup.java import user_options
from kyx_driver.proving.keymaerax.setup.toolchain import find_toolchain
from kyx_driver.proving.running.cache import checker_identity
from kyx_driver.proving.running.options import Options
from kyx_driver.proving.verdicts import Backend

Identities = dict[Backend, list[str]]


def local_identities(options: Options) -> Identities:
    """Returns each chosen back end with the versions and settings that its results depend on.

    A back end that was asked for by name never falls back, so a missing prover is an error.
    """
    choice = options.backend
    if choice == "auto":
        choice = Backend.KEYMAERAX if is_installed() else Backend.BUILTIN
    identities = {}
    for backend in Backend if choice == "both" else [Backend(choice)]:
        identities[backend] = [str(backend), *checker_identity()]
        if backend is Backend.KEYMAERAX:
            identities[backend] += find_toolchain(options.arithmetic).identity() + user_options()
    return identities
