"""Uses redis-py as its documentation does. Arguments: a port on loopback and its password."""

import asyncio
import sys
import warnings

import redis
import redis.asyncio

SERVER = {"host": "127.0.0.1", "port": int(sys.argv[1]), "password": sys.argv[2]}
warnings.filterwarnings("ignore", message=".*experimental.*ifeq")


def error_from(call) -> str:
    try:
        call()
    except redis.RedisError as error:
        return str(error)
    raise AssertionError("no error")


def commands(r: redis.Redis) -> None:
    assert r.ping() and r.flushdb()
    assert r.client_getname() in ("test", b"test")
    assert r.set("a", b"\x00\xff") and r.get("a") == b"\x00\xff"
    assert r.set("a", "x", nx=True) is None
    assert r.set("a", "1", xx=True, get=True) == b"\x00\xff"
    assert r.set("a", "2", ifeq="0") is None and r.set("a", "2", ifeq="1")
    assert r.incr("a") == 3 and r.decr("a", 2) == 1
    assert r.mset({"b": 1, "c": 2}) and r.mget("b", "none") == [b"1", None]
    assert sorted(r.scan_iter(count=1)) == r.keys() == [b"a", b"b", b"c"]
    assert r.pipeline().incr("b").get("b").execute() == [2, b"2"]
    assert r.info()["db0"]["keys"] == 3
    assert r.config_get("appendonly") == {"appendonly": "yes"}
    assert r.command()["get"]["arity"] == 2
    assert r.client_info()["name"] == "test"
    assert r.set("a", 1, ex=500) and 400 < r.ttl("a") <= 500
    assert "limit" in error_from(lambda: r.set("a", bytes(5 << 20)))
    assert "limit" in error_from(lambda: r.set("a", bytes(20 << 20)))


def huge_pipeline(r: redis.Redis) -> None:
    pipeline = r.pipeline(transaction=False)
    for n in range(20_000):
        pipeline.set(n % 100, f"{n:1000}").get(n % 100)
    assert [int(value) for value in pipeline.execute()[1::2]] == list(range(20_000))


async def concurrent_increments() -> None:
    async with redis.asyncio.Redis(**SERVER) as r:
        sums = await asyncio.gather(*(r.incr("n") for _ in range(20)))
        assert sorted(sums) == list(range(1, 21))


for options in ({}, {"protocol": 2}, {"protocol": 3}):
    commands(redis.Redis(**SERVER, client_name="test", **options))
huge_pipeline(redis.Redis(**SERVER))
asyncio.run(concurrent_increments())
assert "password" in error_from(redis.Redis(**{**SERVER, "password": "no"}, retry=None).ping)
print("passed")
