import pytest
from hypothesis import settings

import petsccav
from petsccav.parallel import default_to_one_thread

default_to_one_thread()
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=10, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def oval():
    return petsccav.solve(petsccav.Problem())


@pytest.fixture
def petsc_options():
    """Sets options in PETSc's database for one test."""
    from petsc4py import PETSc

    database, names = PETSc.Options(), []

    def set_options(**options):
        for name, value in options.items():
            database.setValue(name, value)
            names.append(name)

    yield set_options
    for name in names:
        database.delValue(name)
