"""With its defaults, redis-py resends a command after 5 s of silence. Our answer must come first."""

import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import redis
from harness import PIDS, clients, eventually, raises

r = clients()[0]


def signal_followers(number):
    for pid in PIDS[1:]:
        os.kill(pid, number)


def pipeline():
    r.pipeline(transaction=False).incr("piped").info("server").get("piped").execute()


# Both connections exist beforehand, so that the commands reach the leader while it still leads.
for connection in [r.connection_pool.get_connection() for _ in range(2)]:
    r.connection_pool.release(connection)
recovery = threading.Timer(7, signal_followers, [signal.SIGCONT])
with ThreadPoolExecutor() as pool:
    signal_followers(signal.SIGSTOP)
    recovery.start()
    calls = [pool.submit(r.incr, "alone"), pool.submit(pipeline)]
recovery.join()
eventually(lambda: r.set("recovered", 1))
counts = r.mget("alone", "piped")
assert set(counts) <= {None, b"1"}, counts
for call in calls:
    error = str(raises(redis.ResponseError, call.result))
    assert "OUTCOMEUNKNOWN" in error or "NOTAPPLIED" in error, error
print("passed")
