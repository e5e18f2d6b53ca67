"""Django's cache and sessions. Given several servers, it writes to the first and reads the others."""

import time

import django
from django.conf import settings
from harness import URLS, clients, eventually, raises

backend = "django.core.cache.backends.redis.RedisCache"
settings.configure(SECRET_KEY="test", CACHES={"default": {"BACKEND": backend, "LOCATION": URLS}})
django.setup()

from django.contrib.sessions.backends.cache import SessionStore
from django.core.cache import cache

r = clients()[2]

cache.set("a", {"x": 1})
assert cache.get("a") == {"x": 1} and 200 < r.ttl(":1:a") <= 300
assert not cache.add("a", 2) and cache.add("n", 2)
assert cache.incr("n", 5) == 7 and cache.decr("n") == 6 and r.ttl(":1:n") > 200
raises(ValueError, lambda: cache.incr("none"))
assert cache.touch("a", None) and r.ttl(":1:a") == -1 and not cache.touch("none")
cache.set_many({"b": 1, "c": 2}, timeout=100)
assert cache.get_many(["b", "c", "none"]) == {"b": 1, "c": 2} and 50 < r.ttl(":1:c") <= 100
cache.delete_many(["b", "c"])
assert cache.get_or_set("b", 3) == 3 and cache.delete("b") and not cache.has_key("b")
cache.set("a", 1, timeout=0)
assert cache.get("a") is None
assert cache.clear() and r.dbsize() == 0

session = SessionStore()
session["user"] = 7
session.save()
first_key = session.session_key
assert SessionStore(first_key)["user"] == 7
session.cycle_key()
assert not session.exists(first_key) and SessionStore(session.session_key)["user"] == 7
session.set_expiry(1)
saved = time.monotonic()
session.save()
eventually(lambda: "user" not in SessionStore(session.session_key))
assert time.monotonic() - saved >= 1
print("passed")
