"""The three nodes that the test has started, the leader first, and ways to treat them badly."""

import os
import signal
import time

import redis

PORTS = [int(port) for port in os.environ["NODE_PORTS"].split()]
PIDS = [int(pid) for pid in os.environ["NODE_PIDS"].split()]
URLS = [f"redis://127.0.0.1:{port}/0" for port in PORTS]
PATIENCE = 60


def clients(**options):
    return [redis.Redis("127.0.0.1", port, **options) for port in PORTS]


def eventually(attempt):
    """The first true result. The errors of an election count as false."""
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            if result := attempt():
                return result
        except redis.ResponseError as error:
            if not str(error).startswith(("NOTAPPLIED", "OUTCOMEUNKNOWN")):
                raise
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)


def raises(kind, call):
    try:
        call()
    except kind as error:
        return error
    raise AssertionError(f"no {kind.__name__}")


def kill_leader():
    """Returns once the others take writes again."""
    survivor = clients()[1]
    leader = survivor.info("leasehold")["leader_id"]
    assert clients()[0].info("leasehold")["node_id"] == leader, "the leader changed by itself"
    os.kill(PIDS[0], signal.SIGKILL)
    eventually(lambda: survivor.set("elected", 1))
