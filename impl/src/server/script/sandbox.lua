-- Builds all that a script can reach, and returns the functions that compile and run one.
--
-- A stock function is passed on only if one call takes time in proportion to the memory that it
-- touches, changes nothing that the next script sees, and catches no error.

local native = ...
local stock = _G
local error, getmetatable, load, next, pcall, rawget, rawset, select, setfenv, setmetatable =
  error, getmetatable, load, next, pcall, rawget, rawset, select, setfenv, setmetatable
local pairs, tonumber, tostring, type, unpack, xpcall =
  pairs, tonumber, tostring, type, unpack, xpcall
local format, sub = string.format, string.sub
local concat, insert, remove, sort = table.concat, table.insert, table.remove, table.sort
local create, resume, yield = coroutine.create, coroutine.resume, coroutine.yield
local check, explain = native.check, native.explain

local READ_ONLY = "Attempt to modify a readonly table"
local LONGEST_LIST = 2^21 -- No more values fit the memory.
local MOST_FORMATTED = 500
local MOST_PASSED = 32 -- To Rust directly. More go in a table.

-- What belongs to the script that is running.
local command, resp3, seeded, place, in_transit

local function copy(from, names, to)
  for name in string.gmatch(names, "%S+") do to[name] = from[name] end
  return to
end

local function expect(value, kind, position, name)
  if type(value) ~= kind then
    error(format("bad argument #%d to '%s' (%s expected, got %s)", position, name, kind, type(value)))
  end
end

local function pack(...) return { n = select("#", ...), ... } end
local function spread(values) return unpack(values, 1, values.n) end

-- Scripts see shared tables only through empty views.

local behind = {}
local function refuse() error(READ_ONLY, 2) end

local function view(real, metatable)
  local front = setmetatable({}, { __index = real, __newindex = refuse, __metatable = metatable or false })
  behind[front] = real
  return front
end

local function writable(t)
  if behind[t] then error(READ_ONLY, 0) end
end

local globals = copy(stock, "_VERSION assert error ipairs rawequal select tonumber tostring type", {})
local environment = view(globals, view({}))
globals._G = environment

function globals.next(t, key) return next(behind[t] or t, key) end
function globals.rawget(t, key) return rawget(behind[t] or t, key) end
function globals.rawset(t, key, value) writable(t) return rawset(t, key, value) end
function globals.setmetatable(t, ...) writable(t) return setmetatable(t, ...) end
globals.getmetatable = getmetatable

local function next_behind(front, key) return next(behind[front], key) end
function globals.pairs(t)
  if behind[t] then return next_behind, t, nil end
  expect(t, "table", 1, "pairs")
  return pairs(t)
end

function globals.unpack(t, first, last)
  expect(t, "table", 1, "unpack")
  first, last = tonumber(first or 1), tonumber(last or #t)
  if not (first and last) then error("bad argument to 'unpack' (number expected)") end
  -- The stock function overflows on these.
  if not (first > -2^30 and first < 2^30 and last > -2^30 and last < 2^30) then
    if first > last then return end
    error("too many results to unpack")
  end
  return unpack(t, first, last)
end

function globals.getfenv(target) return native.environment_of(target) or environment end
function globals.setfenv(target, to)
  expect(to, "table", 2, "setfenv")
  return setfenv(native.own_function(target), to)
end

function globals.collectgarbage(option)
  if option == "count" then return native.kilobytes() end
  return option == "step" or 0
end
function globals.gcinfo() return native.kilobytes() - native.kilobytes() % 1 end

-- Errors. `explain` fails again once the script is stopped, so nothing can catch that.

local function settle(succeeded, ...)
  if succeeded then return true, ... end
  return false, explain((...))
end

local function message_of(succeeded, ...)
  if succeeded then return true, ... end
  local problem = explain((...))
  local message = type(problem) == "table" and rawget(problem, "err")
  return false, type(message) == "string" and message or problem
end

function globals.pcall(...) return message_of(pcall(...)) end

-- The handler runs afterwards, since a real one can run where the hook is off.
function globals.xpcall(body, handler)
  local function finish(succeeded, ...)
    if succeeded then return true, ... end
    return false, (select(2, settle(pcall(handler, ...))))
  end
  return finish(settle(pcall(body)))
end

-- Coroutines. Values go in through `in_transit`: if Lua could not grow the stack of a coroutine that
-- is not running, it would end the process.

local coroutines = copy(coroutine, "running status", {})

function coroutines.create(body)
  expect(body, "function", 1, "create")
  native.watch_closely() -- A coroutine keeps the stride that it was made with.
  return create(function() return body(spread(in_transit)) end)
end

function coroutines.resume(thread, ...)
  in_transit = pack(...)
  return settle(resume(thread))
end

function coroutines.yield(...)
  yield(...)
  return spread(in_transit)
end

local function results(succeeded, ...)
  if succeeded then return ... end
  error((...), 0)
end

function coroutines.wrap(body)
  local thread = coroutines.create(body)
  return function(...) return results(coroutines.resume(thread, ...)) end
end

-- The compiler takes quadratic time on some texts, so it is fed in pieces, with the hook between them.

local function compile(text, name)
  if sub(text, 1, 1) == "\27" then return nil, "binary chunks cannot be loaded" end
  local position = 1
  local compiled, problem = load(function()
    check()
    position = position + 256
    return sub(text, position - 256, position - 1)
  end, name)
  if not compiled then return nil, explain(problem) end
  return setfenv(compiled, environment)
end

function globals.loadstring(text, name)
  expect(text, "string", 1, "loadstring")
  -- Lua may collect the name while it compiles, unless the very same string is held.
  return compile(text, format("%.80s", name or text))
end

function globals.load(reader, name)
  expect(reader, "function", 1, "load")
  local pieces = {}
  for piece in reader do
    if piece == "" then break end
    pieces[#pieces + 1] = piece
  end
  return globals.loadstring(concat(pieces), name or "=(load)")
end

-- Strings.

local strings = copy(string, "byte char len lower reverse sub upper", {})
copy(native, "find match rep", strings)

function strings.gsub(text, pattern, with, most)
  local kind = type(with)
  local body = kind == "function" and with or kind == "table" and function(key) return with[key] end
  local function replace(...)
    local succeeded, result = settle(pcall(body, ...))
    return succeeded, result
  end
  local result, count = native.substitute(text, pattern, with, most, body and replace or nil)
  if not result then error(count, 0) end
  return result, count
end

function strings.format(...)
  if select("#", ...) > MOST_FORMATTED then error("too many arguments to 'format'") end
  return format(...)
end

function strings.gmatch(text, pattern)
  local position = native.first_position(text, pattern)
  local function advance(after, ...)
    if after then position = after return ... end
  end
  return function() return advance(native.next_match(text, pattern, position)) end
end
strings.gfind = strings.gmatch

-- Tables. A table with holes can claim a length of billions.

local tables = copy(table, "getn maxn", {})

local function length_of(t, name)
  expect(t, "table", 1, name)
  writable(t)
  if #t > LONGEST_LIST then error("table is too long for '" .. name .. "'") end
  return #t
end

function tables.insert(t, ...)
  length_of(t, "insert")
  local position = select("#", ...) == 2 and tonumber((...))
  if position and not (position > -LONGEST_LIST and position < 2^30) then
    error("bad argument #2 to 'insert' (position out of bounds)")
  end
  insert(t, ...)
end

function tables.remove(t, ...)
  length_of(t, "remove")
  return remove(t, ...)
end

-- The hook sees only comparisons that are made in Lua.
local function less(a, b) return a < b end
function tables.sort(t, before)
  length_of(t, "sort")
  if before ~= nil then expect(before, "function", 2, "sort") end
  sort(t, before and function(a, b) return before(a, b) end or less)
end

tables.concat = native.concat

function tables.foreach(t, visit)
  for key, value in globals.pairs(t) do
    local result = visit(key, value)
    if result ~= nil then return result end
  end
end

function tables.foreachi(t, visit)
  for index = 1, #t do
    local result = visit(index, rawget(t, index))
    if result ~= nil then return result end
  end
end

-- Numbers.

local numbers = copy(math, [[abs acos asin atan atan2 ceil cos cosh deg exp floor fmod frexp huge ldexp
  log log10 max min mod modf pi pow rad sin sinh sqrt tan tanh]], {})

function numbers.randomseed(seed)
  native.seed(seed or false)
  seeded = true
end

function numbers.random(low, high, extra)
  if extra ~= nil then error("wrong number of arguments") end
  if not seeded then native.seed() seeded = true end
  return native.random(low, high)
end

-- Redis.

local redis = {
  LOG_DEBUG = 0, LOG_VERBOSE = 1, LOG_NOTICE = 2, LOG_WARNING = 3,
  REPL_NONE = 0, REPL_AOF = 1, REPL_SLAVE = 2, REPL_REPLICA = 2, REPL_ALL = 3,
  REDIS_VERSION = "7.0.0", REDIS_VERSION_NUM = 0x070000,
}

local function raise(message) error({ err = "ERR " .. message }) end

local function send(...)
  local count = select("#", ...)
  if count <= MOST_PASSED then return command(resp3, 0, ...) end
  return command(resp3, count, { ... })
end

function redis.call(...)
  local answer, failed = send(...)
  if failed then error(answer) end
  return answer
end

function redis.pcall(...) return (send(...)) end

local function is_one_string(...) return select("#", ...) == 1 and type((...)) == "string" end
local WRONG_ARGUMENTS = "ERR wrong number or type of arguments"

function redis.status_reply(...)
  return is_one_string(...) and { ok = ... } or { err = WRONG_ARGUMENTS }
end

function redis.error_reply(...)
  return { err = is_one_string(...) and native.with_code(...) or WRONG_ARGUMENTS }
end

function redis.sha1hex(...)
  if select("#", ...) ~= 1 then raise("wrong number of arguments") end
  return native.sha1hex(...)
end

function redis.log(level, ...)
  if select("#", ...) == 0 then raise("redis.log() requires two arguments or more.") end
  level = tonumber(level) or raise("First argument must be a number (log level).")
  if level < 0 or level > 3 then raise("Invalid debug level.") end
  native.log(level, pack(...))
end

function redis.setresp(...)
  if select("#", ...) ~= 1 then raise("redis.setresp() requires one argument.") end
  local version = tonumber((...))
  if version ~= 2 and version ~= 3 then raise("RESP version must be 2 or 3.") end
  resp3 = version == 3
end

function redis.set_repl(flags)
  if flags ~= redis.REPL_ALL then raise("every write is replicated, so only REPL_ALL is supported") end
end

function redis.replicate_commands() return true end
function redis.acl_check_cmd() return true end
function redis.breakpoint() return false end
function redis.debug() end

-- The libraries that Redis adds.

local function packed(takes_table) return function(...) return takes_table(pack(...)) end end
local function spreading(gives_table) return function(...) return spread(gives_table(...)) end end

local bit = copy(native, "arshift bnot bswap lshift rol ror rshift tobit tohex", {})
bit.band, bit.bor, bit.bxor = packed(native.band), packed(native.bor), packed(native.bxor)

local libraries = {
  bit = bit, coroutine = coroutines, math = numbers, redis = redis, string = strings, table = tables,
  cjson = { encode = native.encode_json, decode = native.decode_json, null = native.null },
  cmsgpack = { pack = packed(native.pack_message), unpack = spreading(native.unpack_message) },
  struct = {
    pack = packed(native.pack_struct), unpack = spreading(native.unpack_struct), size = native.struct_size,
  },
}
for name, library in pairs(libraries) do globals[name] = view(library) end

setmetatable(globals, { __index = function(_, name)
  error("Script attempted to access nonexistent global variable '" .. tostring(name) .. "'", 2)
end })

local of_strings = getmetatable("")
of_strings.__index, of_strings.__metatable = strings, view({ __index = globals.string })

-- Running.

-- It may run where the hook is off, so it calls nothing of the script's. If it failed it would recur.
local function locate(problem)
  local is_running, found = pcall(native.place)
  if not is_running then return problem end
  place = found
  return (select(2, pcall(explain, problem)))
end

local function run(script, send_command, keys, arguments)
  command, resp3, seeded, place = send_command, false, false, nil
  globals.KEYS, globals.ARGV = keys, arguments
  local succeeded, result = xpcall(setfenv(script, environment), locate)
  if not succeeded then
    result = explain(result)
    if type(result) == "table" then result = rawget(result, "err") else result = "ERR " .. tostring(result) end
  end
  setfenv(script, environment)
  globals.KEYS, globals.ARGV, in_transit = false, false, nil
  return succeeded, result, resp3, place
end

return compile, run
