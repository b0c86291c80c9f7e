from contextlib import ExitStack

import pytest

from bridges.acting.proving_ground import ProvingCar, write_proving_ground
from bridges.acting.traffic import EGO_MODEL
from bridges.session import open_session
from harness.system.server import start_server


@pytest.fixture
def new_car(request, tmp_path):
    """new_car(options, grade, model) is a car on the plain: on the common server, or on one so started."""
    with ExitStack() as stack:

        def place(options="", grade=0.0, model=EGO_MODEL):
            stack.close()
            if options:
                address = stack.enter_context(start_server(arguments=options.split())).address
            else:
                address = request.getfixturevalue("server")
            ground = write_proving_ground(tmp_path, grade)
            return ProvingCar(stack.enter_context(open_session(address, str(ground))), model)

        yield place
