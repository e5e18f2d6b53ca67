//! One Lua state, kept from script to script with the functions that it has compiled.

use std::cell::Cell;
use std::rc::Rc;

use bytes::Bytes;
use mlua::{
    ChunkMode, Function, HookTriggers, Lua, LuaOptions, StdLib, Table, Value, Variadic, VmState,
};

use super::budget::{MEMORY_BYTES, Meter};
use super::effects::{Answer, Effects};
use super::library::{self, SANDBOX};
use super::number::hex;
use super::reply::{self, Encoder};
use crate::server::kv::{Script, Sha};

/// The clock is read after so many instructions.
const STRIDE: u32 = 16;
/// In a larger heap one instruction can take milliseconds, so the clock is read after each.
const SMALL_HEAP_BYTES: usize = 4 << 20;
/// The compiled scripts are forgotten when they come to this.
const KEPT_BYTES: usize = 2 << 20;
/// More values than are ever held from Rust at once: a few for each level of nesting.
const REFERENCES: usize = 2000;
/// What is kept of an error's text.
const ERROR_BYTES: usize = 64 << 10;

pub struct Interpreter {
    lua: Lua,
    watch: Rc<Watch>,
    compiled: Table,
    compile: Function,
    run: Function,
}

/// The hook, which stops a script that is out of time.
struct Watch {
    meter: Rc<Meter>,
    stride: Cell<u32>,
    collect_at: Cell<usize>,
}

impl Watch {
    fn set_stride(self: &Rc<Self>, lua: &Lua, stride: u32) -> mlua::Result<()> {
        if self.stride.replace(stride) == stride {
            return Ok(());
        }
        let (watch, triggers) = (
            self.clone(),
            HookTriggers::new().every_nth_instruction(stride),
        );
        lua.set_global_hook(triggers, move |lua, _| {
            watch.look(lua).map(|()| VmState::Continue)
        })
    }

    fn look(self: &Rc<Self>, lua: &Lua) -> mlua::Result<()> {
        let used = lua.used_memory();
        if used > SMALL_HEAP_BYTES {
            self.set_stride(lua, 1)?;
        }
        // Lua 5.1 falls behind large strings, and does not collect when an allocation fails.
        if used > self.collect_at.get() {
            lua.gc_collect()?;
            self.collect_at.set(lua.used_memory() + MEMORY_BYTES / 4);
        }
        self.meter.check()
    }
}

impl Interpreter {
    pub fn new() -> mlua::Result<Self> {
        let libraries = StdLib::STRING | StdLib::TABLE | StdLib::MATH;
        let lua = Lua::new_with(libraries, LuaOptions::new())?;
        let watch = Rc::new(Watch {
            meter: Rc::new(Meter::new()),
            stride: Cell::new(0),
            collect_at: Cell::new(MEMORY_BYTES / 4),
        });
        // mlua keeps references on a stack that Lua cannot fail to grow without ending the process.
        // So it is grown now, before there is a limit.
        let references = (0..REFERENCES).map(|_| lua.globals());
        drop(references.collect::<Vec<_>>());

        let natives = library::natives(&lua, &watch.meter)?;
        let watching = watch.clone();
        let watch_closely = lua.create_function(move |lua, ()| watching.set_stride(lua, 1))?;
        natives.raw_set("watch_closely", watch_closely)?;
        let sandbox = lua.load(include_str!("sandbox.lua")).set_name(SANDBOX);
        let (compile, run) = sandbox.call(natives)?;
        watch.set_stride(&lua, STRIDE)?;
        Ok(Self {
            compiled: lua.create_table()?,
            lua,
            watch,
            compile,
            run,
        })
    }

    pub fn meter(&self) -> &Meter {
        &self.watch.meter
    }

    /// Makes it ready for another script, unless it has grown too large to keep.
    pub fn tidied(self) -> Option<Self> {
        if self.lua.used_memory() > (KEPT_BYTES + SMALL_HEAP_BYTES) / 2 {
            self.lua.gc_collect().ok()?;
            if self.lua.used_memory() > KEPT_BYTES {
                return None;
            }
        }
        self.watch.collect_at.set(MEMORY_BYTES / 4);
        self.watch.set_stride(&self.lua, STRIDE).ok()?;
        Some(self)
    }

    /// The limit holds only inside a protected call, since elsewhere Lua would end the process.
    fn limited<T>(&self, call: impl FnOnce() -> mlua::Result<T>) -> mlua::Result<T> {
        self.lua
            .set_memory_limit(MEMORY_BYTES.max(self.lua.used_memory() + (1 << 20)))?;
        let result = call();
        self.lua.set_memory_limit(0)?;
        result
    }

    /// The inner error is the script's.
    pub fn compile(&self, sha: &Sha, text: &[u8]) -> mlua::Result<Result<Function, String>> {
        let name = self.lua.create_string(sha)?;
        if let Some(function) = self.compiled.raw_get(&name)? {
            return Ok(Ok(function));
        }
        let text = self.lua.create_string(text)?;
        let result: (Option<Function>, Option<mlua::String>) =
            self.limited(|| self.compile.call((text, "@user_script")))?;
        let (Some(function), _) = result else {
            return Ok(Err(result
                .1
                .map(|cause| cause.to_string_lossy())
                .unwrap_or_default()));
        };
        let mut code = function.dump(false);
        let function = match remove_tail_calls(&mut code) {
            Some(1..) => self
                .lua
                .load(code)
                .set_mode(ChunkMode::Binary)
                .into_function()?,
            _ => function,
        };
        self.compiled.raw_set(name, &function)?;
        Ok(Ok(function))
    }

    /// Returns the reply, which is an error if the script raised one.
    pub fn run(
        &self,
        sha: &Sha,
        function: &Function,
        script: &Script,
        effects: &mut Effects,
    ) -> mlua::Result<Vec<u8>> {
        let (lua, meter) = (&self.lua, self.meter());
        let (keys, arguments) = (self.list(&script.keys)?, self.list(&script.arguments)?);
        let (succeeded, result, resp3, place): (bool, Value, bool, Option<mlua::String>) = lua
            .scope(|scope| {
                // Many words come as a table, with their number.
                let command = |lua: &Lua, (resp3, count, words): (bool, usize, Variadic<Value>)| {
                    let answer = match words.first() {
                        Some(Value::Table(all)) if count > 0 => {
                            effects.call((1..=count).map(|index| all.raw_get(index)))?
                        }
                        _ => effects.call(words.into_iter().map(Ok))?,
                    };
                    let failed = matches!(answer, Answer::Error(_));
                    Ok((answer.into_value(lua, meter, resp3)?, failed))
                };
                let command = scope.create_function_mut(command)?;
                self.watch.look(lua)?;
                self.limited(|| self.run.call((function, command, keys, arguments)))
            })?;
        let room = effects.room;
        let mut encoder = Encoder {
            meter,
            room,
            resp3,
            out: Vec::new(),
        };
        match (succeeded, result) {
            (true, result) => encoder.value(&result, 0).map(|()| encoder.out),
            (false, error) => {
                let error = error.as_string().map(|text| text.as_bytes());
                let error = error.as_deref().unwrap_or(b"ERR unknown error");
                let text = error
                    .iter()
                    .take(ERROR_BYTES)
                    .take_while(|&&byte| byte != 0);
                let mut text: Vec<u8> = text.copied().collect();
                text.extend(format!(" script: {}", hex(sha)).bytes());
                if let Some(place) = place {
                    text.extend(format!(", on {}.", place.display()).bytes());
                }
                Ok(reply::error(text))
            }
        }
    }

    fn list(&self, words: &[Bytes]) -> mlua::Result<Table> {
        let table = self.lua.create_table_with_capacity(words.len(), 0)?;
        for (index, word) in words.iter().enumerate() {
            self.meter().check_size(self.lua.used_memory())?;
            table.raw_set(index + 1, self.lua.create_string(word)?)?;
        }
        Ok(table)
    }
}

/// Makes ordinary calls of the tail calls in a compiled chunk's outermost function, and counts them.
/// Otherwise an error in `return redis.call(...)` would have no line.
fn remove_tail_calls(chunk: &mut [u8]) -> Option<usize> {
    const HEADER: usize = 12;
    /// Two line numbers and four counts.
    const AFTER_NAME: usize = 12;
    const OPCODE: u32 = 0x3f;
    const CALL: u32 = 28;
    const TAIL_CALL: u32 = 29;
    let (name_length, rest) = chunk.get_mut(HEADER..)?.split_first_chunk_mut()?;
    let rest = rest.get_mut(usize::from_ne_bytes(*name_length) + AFTER_NAME..)?;
    let (count, rest) = rest.split_first_chunk_mut()?;
    let code = rest
        .as_chunks_mut()
        .0
        .get_mut(..u32::from_ne_bytes(*count) as usize)?;
    let (mut changed, mut is_data) = (0, false);
    for word in code {
        let instruction = u32::from_ne_bytes(*word);
        if !is_data && instruction & OPCODE == TAIL_CALL {
            *word = (instruction & !OPCODE | CALL).to_ne_bytes();
            changed += 1;
        }
        // SETLIST with no block number has it in the next word.
        is_data = !is_data && instruction & OPCODE == 34 && (instruction >> 14) & 0x1ff == 0;
    }
    Some(changed)
}
