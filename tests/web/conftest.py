import threading
from contextlib import closing

import pytest

from rollplan.web.addresses import Address
from rollplan.web.server import listen, server_for
from rollplan.web.site import Site
from tests.web.visitors import Host


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """One real server on loopback for all tests, since its workers take seconds to start."""
    with listen("127.0.0.1", 0) as listener:
        address = Address(*listener.getsockname())
        with closing(Site(tmp_path_factory.mktemp("served") / "data", address)) as site:
            server = server_for(site)
            thread = threading.Thread(target=server.run, args=([listener],))
            thread.start()
            yield site
            server.should_exit = True
            thread.join()


@pytest.fixture
def policies():
    """Ask for this where the built-in policies must play. Elsewhere that second is saved."""


@pytest.fixture
def host(site, request, monkeypatch):
    if "policies" not in request.fixturenames:
        monkeypatch.setattr(site.classroom, "_play_rivals", lambda code: None)
    with closing(Host(site.host_link)) as host:
        yield host
