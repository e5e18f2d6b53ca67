"""The fixed-window limiter of `limits`, with one limit shared by clients of every node."""

import time
from concurrent.futures import ThreadPoolExecutor

from harness import URLS, eventually
from limits import parse, storage, strategies

stores = [storage.storage_from_string(url) for url in URLS]
limiters = [strategies.FixedWindowRateLimiter(store) for store in stores]
assert all(store.check() for store in stores)

hourly = parse("25/hour")
with ThreadPoolExecutor(6) as pool:
    assert sum(pool.map(lambda limiter: limiter.hit(hourly, "user"), limiters * 20)) == 25
window = limiters[1].get_window_stats(hourly, "user")
assert window.remaining == 0 and 3000 < window.reset_time - time.time() <= 3600
assert limiters[2].test(hourly, "other") and not limiters[2].test(hourly, "user")
limiters[0].clear(hourly, "user")
assert limiters[1].hit(hourly, "user", cost=25)
assert stores[2].reset() == 1

brief = parse("1/second")
began = time.monotonic()
assert limiters[0].hit(brief, "user")
eventually(lambda: limiters[1].hit(brief, "user"))
assert time.monotonic() - began >= 1
print("passed")
