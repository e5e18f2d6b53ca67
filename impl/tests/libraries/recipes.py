"""Runs the code of a page of the manual, and tries a recipe. Arguments: the page and the recipe."""

import itertools
import os
import queue
import re
import signal
import socket
import sqlite3
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

from harness import PATIENCE, PIDS, PORTS, clients, eventually, kill_leader

text = Path(sys.argv[1]).read_text()
code = "\n".join(re.findall(r"```python\n(.*?)```", text, re.S))
names = {}
exec(re.sub(r"\b73(79|80|81)\b", lambda port: str(PORTS[int(port[0]) - 7379]), code), names)
page, nodes = SimpleNamespace(**names), clients()


def in_background(function, *arguments):
    threading.Thread(target=function, args=arguments, daemon=True).start()


def lock():
    db = sqlite3.connect(":memory:")
    db.executescript("CREATE TABLE reports (id, body, fence); INSERT INTO reports VALUES (1, '', 0)")
    first = page.acquire(nodes[0], "report", PATIENCE)
    assert page.acquire(nodes[1], "report", PATIENCE) is None
    assert page.save(db, first, "first") and page.save(db, first, "again")
    asked = time.monotonic()
    assert page.renew(nodes[2], "report", first, 0.3)
    second = eventually(lambda: page.acquire(nodes[1], "report", 10 * PATIENCE))
    assert second > first and time.monotonic() - asked >= 0.3
    assert page.save(db, second, "second") and not page.save(db, first, "stale")
    assert not page.renew(nodes[0], "report", first, 1) and not page.release(nodes[0], "report", first)
    kill_leader()
    assert page.acquire(nodes[2], "report", PATIENCE) is None
    assert page.release(nodes[2], "report", second)
    assert page.acquire(nodes[1], "report", PATIENCE) > second


def election():
    turns = []
    stalls = [threading.Event() for _ in nodes]

    def work(candidate):
        def lead(token, until):
            turns.append(SimpleNamespace(by=candidate, token=token, began=time.monotonic(), until=until))
            if stalls[candidate].is_set():
                time.sleep(10 * PATIENCE)

        return lead

    for candidate, r in enumerate(nodes):
        in_background(page.campaign, r, "scheduler", work(candidate), 1)
    eventually(lambda: len({turn.token for turn in turns}) < len(turns))
    for _ in range(2):
        stalled = turns[-1].by
        stalls[stalled].set()
        eventually(lambda: not stalls[turns[-1].by].is_set())
    for before, after in itertools.combinations(sorted(turns, key=lambda turn: turn.token), 2):
        if before.by != after.by:
            assert before.token < after.token and before.until <= after.began, (before, after)


def rate_limit():
    with ThreadPoolExecutor(6) as pool:
        assert sum(pool.map(lambda r: page.allow(r, "user", 25, 3600), nodes * 20)) == 25
    began = time.monotonic()
    assert page.allow(nodes[0], "other", 1, 1)
    eventually(lambda: page.allow(nodes[1], "other", 1, 1))
    assert time.monotonic() - began >= 1


def configuration():
    page.push(nodes[0], "flags", "1")
    followers = [queue.Queue() for _ in nodes]
    for index, values in enumerate(followers):
        in_background(page.follow, nodes[index:] + nodes[:index], "flags", values.put, 10 * PATIENCE)

    def all_see(value):
        for values in followers:
            assert values.get(timeout=PATIENCE) == value

    all_see(b"1")
    page.push(nodes[1], "flags", "2")
    all_see(b"2")
    # A change whose message is lost with the connections, which redis-py makes again without a word.
    nodes[0].set("flags", "3")
    for r in nodes:
        for connection in list(r.connection_pool._in_use_connections):
            connection._sock.shutdown(socket.SHUT_RDWR)
    all_see(b"3")
    os.kill(PIDS[0], signal.SIGKILL)
    eventually(lambda: page.push(nodes[2], "flags", "4") or True)
    all_see(b"4")


globals()[sys.argv[2]]()
print("passed")
