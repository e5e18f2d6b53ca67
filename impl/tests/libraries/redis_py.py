"""redis-py's Lock, transaction and publish and subscribe, with each party at another node."""

import time
from concurrent.futures import ThreadPoolExecutor

import redis
from harness import PATIENCE, clients, eventually, kill_leader, raises


def lock_excludes(nodes):
    def increment(r):
        for _ in range(10):
            with r.lock("counter-lock", timeout=PATIENCE, sleep=0.005):
                r.set("counter", int(r.get("counter")) + 1)

    nodes[0].set("counter", 0)
    with ThreadPoolExecutor() as pool:
        list(pool.map(increment, nodes))
    assert nodes[1].get("counter") == b"30"


def lock_extends_and_expires(nodes):
    lock = nodes[0].lock("job", timeout=100)
    assert lock.acquire() and lock.owned() and nodes[1].lock("job").locked()
    assert lock.extend(100) and 150 < nodes[2].ttl("job") <= 200
    assert lock.reacquire() and 50 < nodes[2].ttl("job") <= 100
    asked = time.monotonic()
    assert lock.extend(0.3, replace_ttl=True)
    heir = nodes[1].lock("job", timeout=100, sleep=0.005)
    assert heir.acquire(blocking_timeout=PATIENCE) and time.monotonic() - asked >= 0.3
    raises(redis.exceptions.LockNotOwnedError, lock.release)
    heir.release()


def transaction_retries(nodes):
    seen = []

    def double(pipe):
        seen.append(int(pipe.get("n")))
        if len(seen) < 3:
            nodes[2].incr("n")
        pipe.multi()
        pipe.set("n", seen[-1] * 2)

    nodes[0].set("n", 1)
    assert nodes[1].transaction(double, "n") == [True]
    assert seen == [1, 2, 3] and nodes[0].get("n") == b"6"


def messages_and_expiry_events_arrive(nodes):
    with nodes[2].pubsub() as listener:
        listener.subscribe("news")
        listener.psubscribe("__keyevent@0__:exp*")
        heard = lambda: eventually(lambda: listener.get_message(timeout=1))
        assert [heard()["type"], heard()["type"]] == ["subscribe", "psubscribe"]
        assert nodes[0].config_set("notify-keyspace-events", "Ex")
        nodes[1].publish("news", "hello")
        nodes[0].set("brief", 1, px=10)
        assert [heard()["data"], heard()["data"]] == [b"hello", b"brief"]


def lock_survives_the_leader(nodes):
    lock = nodes[0].lock("kept", timeout=10 * PATIENCE)
    assert lock.acquire(token="mine")
    kill_leader()
    rival = nodes[2].lock("kept", timeout=PATIENCE)
    assert not rival.acquire(blocking=False)
    nodes[1].lock("kept").do_release(b"mine")
    assert rival.acquire(blocking=False)


for protocol in (2, 3):
    nodes = clients(protocol=protocol)
    lock_excludes(nodes)
    lock_extends_and_expires(nodes)
    transaction_retries(nodes)
    messages_and_expiry_events_arrive(nodes)
lock_survives_the_leader(clients())
print("passed")
