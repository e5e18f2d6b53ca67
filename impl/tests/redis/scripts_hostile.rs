//! Scripts that try to outlast their budgets, or to leave something behind.

use std::time::Duration;

use leasehold::Object;
use leasehold::internals::kv::{Store, Update};

use crate::script_cases::{processor_time, run, run_in_batch};

const RUNAWAYS: &str = r#"while true do end
    while true do pcall(function() while true do end end) end
    local function f() while true do xpcall(f, f) end end f()
    while true do coroutine.resume(coroutine.create(function() while true do end end)) end
    pcall(coroutine.wrap(function() while true do end end)) return 1
    loadstring('while true do end')()
    pcall(loadstring, 'return ' .. ('a or '):rep(200000) .. 'a') while true do end
    pcall(string.find, ('a'):rep(100), ('a*'):rep(50) .. 'b') return 1
    pcall(string.gsub, ('('):rep(1e6), '%b()', '') return 1
    for _ in ('a'):rep(1e5):gmatch('.-b') do end
    ('a'):gsub('a', function() while true do end end)
    pcall(string.rep, 'x', 2^31) return 1
    pcall(function() local s = 'x' while true do s = s .. s end end) return 1
    local t = {} for i = 1, 1e9 do t[i] = ('x'):rep(1e5) .. i end
    local a = ('\0'):rep(1e6) local b = a .. 'x' while a < b do end
    local t, s = {}, ('x'):rep(1e6) for i = 1, 1000 do t[i] = s end pcall(table.concat, t) return 1
    local t, s = {}, ('\0'):rep(1e6) for i = 1, 1000 do t[i] = s end table.sort(t)
    local t = {} for i = 1, 60 do t = {t, t} end pcall(cjson.encode, t) return 1
    local t = {} for i = 1, 60 do t = {t, t} end return t
    local t = {} for i = 1, 99 do t[i] = t end pcall(cmsgpack.pack, t) return 1
    local t = {} t[1] = t return t
    return ('x'):rep(4e6)
    for i = 1, 9 do redis.pcall('set', i, ('x'):rep(1e6)) end
    local function f(...) return f(1, 2, 3, 4, 5, 6, 7, 8, ...) end f()
    local all = {} for i = 1, 1e9 do all[i] = {('x'):rep(1e6) .. i, coroutine.create(pcall)} coroutine.resume(all[i][2], unpack({}, 1, 7000)) end"#;

#[test]
fn a_script_past_a_budget_is_stopped_soon_and_changes_nothing() {
    let mut store = Store::new();
    store.update(&Update::set("k", "before"));
    let before = store.digest();
    for body in RUNAWAYS.lines() {
        let began = processor_time();
        let reply = run(&mut store, &format!("redis.call('del', 'k'); {body}"));
        assert!(
            reply.starts_with("-ERR script exceeded the limit"),
            "{body}: {reply:.200}"
        );
        // Left alone, each would run for many seconds or use gigabytes.
        assert!(processor_time() - began < Duration::from_secs(1), "{body}");
        assert_eq!(store.digest(), before, "{body}");
        assert_eq!(
            run(&mut store.clone(), "return redis.call('get', 'k')"),
            "$6 before"
        );
    }
}

const REFUSED: &str = r#"return os => nonexistent global
    return io or debug or package or require or dofile or loadfile or newproxy => nonexistent global
    return getfenv(0).os or getfenv(pcall).os => nonexistent global
    return loadstring('return os')() => nonexistent global
    return string.dump(pcall) => attempt to call
    assert(loadstring('\27Lua')) => binary chunks
    leak = 1 => readonly
    rawset(_G, 'leak', 1) => readonly
    string.len = nil => readonly
    table.insert(math, 1) => readonly
    setmetatable(redis, {}) => readonly
    getmetatable('').__index.len = nil => readonly
    getmetatable(_G).__index = {} => readonly
    local _, t = pairs(string) t.len = nil => readonly
    setfenv(0, {}) => cannot change
    setfenv(redis.call, {}) => cannot change
    setfenv(2, {}) => cannot change
    return unpack({}, -2^31, 2^31 - 1) => too many results
    table.insert({}, -2^31 + 1, 1) => out of bounds
    local t = {} for i = 30, 0, -1 do t[2^i] = 1 end table.insert(t, -2^30, 1) => 'insert'
    local function f() return 1 + f() end f() => ERR
    local function f() return (('a'):gsub('a', f)) end f() => ERR
    local function f() return (coroutine.wrap(f)()) end f() => ERR
    return ('a'):rep(300):find(('a?'):rep(300)) => too complex
    return cjson.decode(('['):rep(1e5)) => too many nested
    return cmsgpack.unpack(('\145'):rep(1e5)) => nested too deeply
    assert(loadstring(('('):rep(1e4))) => syntax levels
    error({}) => unknown error
    error('a\r\n+OK', 0) => a  +OK"#;

#[test]
fn a_script_reaches_neither_the_host_nor_the_next_script() {
    let mut store = Store::new();
    for line in REFUSED.lines() {
        let (body, cause) = line.split_once(" => ").unwrap();
        let reply = run(&mut store, body);
        assert!(
            reply.starts_with("-ERR") && reply.contains(cause),
            "{body}: {reply:.200}"
        );
        assert!(!reply.contains("interpreter fail"), "{body}");
    }
    let own_globals = "local seen = getfenv(1) == _G setfenv(1, {}) leak = 1 return seen";
    let unseeded = "local n = math.random(2^30) math.randomseed(1) return n";
    let mut numbers = [(); 3].map(|()| {
        assert_eq!(run(&mut store, own_globals), ":1");
        assert_eq!(
            run(
                &mut store,
                "local nothing = redis.call('get', 'x') redis.setresp(3) return nothing == false"
            ),
            "#t"
        );
        run(&mut store, unseeded)
    });
    numbers.sort();
    assert!(numbers[0] != numbers[1] && numbers[1] != numbers[2]);
    assert_eq!(
        run(
            &mut store,
            "return {#math, ('ab'):len(), rawget(_G, 'leak')}"
        ),
        "*2 :0 :2"
    );
}

#[test]
fn garbage_does_not_count_as_memory_and_a_command_may_have_many_words() {
    let mut store = Store::new();
    let many =
        "local t = {} for i = 1, 2500 do t[i] = 'k' end return redis.call('exists', unpack(t))";
    assert_eq!(run(&mut store, many), ":0");
    let garbage = "local s = ('x'):rep(1e6) for i = 1, 40 do local t = i .. s end return 1";
    let reply = run(&mut store, garbage);
    assert!(!reply.contains("memory"), "{reply}");
}

#[test]
fn scripts_behind_a_runaway_run_or_are_told_to_try_again() {
    let (mut store, runaway) = (Store::new(), "while true do end");
    assert!(run(&mut store, runaway).starts_with("-ERR script exceeded the limit of 50 ms"));
    assert_eq!(run_in_batch(&mut store, "return 1"), ":1");
    for _ in 0..100 {
        assert!(run_in_batch(&mut store, runaway).starts_with("-NOTAPPLIED"));
    }
    assert!(run_in_batch(&mut store, "return 1").starts_with("-NOTAPPLIED"));
    assert_eq!(run(&mut store, "return 1"), ":1");
}

#[test]
fn a_write_that_the_store_cannot_take_undoes_the_script() {
    let mut store = Store::new();
    let script = "redis.call('set', 'a', 1) redis.pcall('set', 'b', 1, 'ex', 9) return 1";
    assert!(run(&mut store, script).starts_with("-NOTAPPLIED no expiry"));
    assert!(store.is_empty());
}
