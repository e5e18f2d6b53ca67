//! Errors, environments, random numbers and the small parts of `redis`.

use std::cell::Cell;
use std::hash::{BuildHasher, RandomState};
use std::rc::Rc;
use std::time::{Duration, Instant};

use mlua::{Function, IntoLua, Lua, Result, Table, Value};

use super::arguments::{Call, Natives, fail, unpacked};
use crate::server::kv::sha_of;
use crate::server::script::budget::Stop;
use crate::server::script::number::hex;

/// The name of the chunk `sandbox.lua`.
pub const SANDBOX: &str = "=sandbox";
/// How far up the stack the script's own code is looked for.
const FRAMES: usize = 12;
const LOG_BYTES: usize = 1024;
const LOG_LINES_PER_SECOND: u32 = 100;

pub fn add(natives: &Natives) -> Result<()> {
    natives.add("check", |_, ()| Ok(()))?;
    natives.add("explain", explain)?;
    natives.add("place", |call, ()| {
        Ok(place(call.lua).map(|(source, _, line)| format!("{source}:{line}")))
    })?;
    natives.add("kilobytes", |call, ()| {
        Ok(call.lua.used_memory() as f64 / 1024.0)
    })?;
    natives.add("environment_of", |call, target| {
        let function = own_function(call.named("getfenv"), target)?;
        Ok(function.and_then(|function| function.environment()))
    })?;
    natives.add("own_function", |call, target| {
        match own_function(call.named("setfenv"), target)? {
            Some(function) => Ok(function),
            None => fail("'setfenv' cannot change environment of given object"),
        }
    })?;
    natives.add("with_code", with_code)?;
    natives.add("sha1hex", |call, text| {
        let text = call
            .lua
            .coerce_string(text)?
            .map(|text| text.as_bytes().to_vec());
        Ok(hex(&sha_of(&text.unwrap_or_default())))
    })?;
    natives.add("log", log)?;
    add_random(natives)
}

/// The source, its short name and the line at which the script's own code is.
fn place(lua: &Lua) -> Option<(String, String, usize)> {
    (1..FRAMES).find_map(|level| {
        lua.inspect_stack(level, |frame| {
            let (line, source) = (frame.current_line()?, frame.source());
            let name = source.source.filter(|name| name != SANDBOX)?;
            Some((name.into_owned(), source.short_src?.into_owned(), line))
        })?
    })
}

/// Makes an error from Rust or from the sandbox look like one from a stock function.
fn explain(call: Call, problem: Value) -> Result<Value> {
    let message = match &problem {
        Value::Error(error) => {
            let mut error = &**error;
            while let mlua::Error::CallbackError { cause, .. } = error {
                error = cause;
            }
            match error {
                mlua::Error::MemoryError(_) => return Err(call.meter.stop(Stop::Memory)),
                mlua::Error::RuntimeError(message) => message.clone(),
                other => other.to_string(),
            }
        }
        Value::String(text) if *text == "not enough memory" => {
            return Err(call.meter.stop(Stop::Memory));
        }
        Value::String(text) if text.as_bytes().starts_with(b"sandbox:") => {
            let text = text.to_string_lossy();
            text.split_once(' ').unwrap_or_default().1.to_owned()
        }
        _ => return Ok(problem),
    };
    match place(call.lua) {
        Some((_, name, line)) => format!("{name}:{line}: {message}").into_lua(call.lua),
        None => message.into_lua(call.lua),
    }
}

/// The function that is given, or is at a level of the stack, if the script made it.
fn own_function(call: Call, target: Value) -> Result<Option<Function>> {
    let function = match target {
        Value::Function(function) => Some(function),
        level => match call.integer_or(1, level, 1)? {
            ..0 => return call.bad(1, "level must be non-negative"),
            0 => None,
            level => {
                // A tail call's level has no function.
                let at = |frame: &mlua::Debug| frame.current_line().map(|_| frame.function());
                match call.lua.inspect_stack(level.min(1 << 20) as usize + 1, at) {
                    Some(function) => function,
                    None => return call.bad(1, "invalid level"),
                }
            }
        },
    };
    Ok(function.filter(|function| {
        let info = function.info();
        info.what != "C" && info.source.as_deref() != Some(SANDBOX)
    }))
}

/// A text of one word gets the general code.
fn with_code(call: Call, text: mlua::String) -> Result<mlua::String> {
    let text = text.as_bytes();
    let mut text = text.strip_prefix(b"-").unwrap_or(&text);
    while let [rest @ .., b'\r' | b'\n'] = text {
        text = rest;
    }
    let code: &[u8] = if text.contains(&b' ') { b"" } else { b"ERR " };
    call.lua.create_string([code, text].concat())
}

fn log(call: Call, (level, words): (f64, Table)) -> Result<()> {
    thread_local! {
        static RECENT: Cell<(Instant, u32)> = Cell::new((Instant::now(), 0));
    }
    let (since, lines) = match RECENT.get() {
        (since, _) if since.elapsed() > Duration::from_secs(1) => (Instant::now(), 0),
        (_, LOG_LINES_PER_SECOND) => return Ok(()),
        recent => recent,
    };
    RECENT.set((since, lines + 1));
    let mut text = Vec::new();
    for (_, word) in unpacked(&words)?.take(LOG_BYTES) {
        if let Some(word) = call.lua.coerce_string(word)? {
            let room = LOG_BYTES - text.len();
            text.extend(word.as_bytes().iter().chain(b" ").take(room));
        }
    }
    let text = text.trim_ascii_end().escape_ascii();
    match level as u8 {
        0 | 1 => tracing::debug!(%text, "a script says"),
        2 => tracing::info!(%text, "a script says"),
        _ => tracing::warn!(%text, "a script says"),
    }
    Ok(())
}

/// POSIX's `lrand48`, so that a seed gives the numbers that it gives in Redis.
fn add_random(natives: &Natives) -> Result<()> {
    const LARGEST: u64 = i32::MAX as u64;
    let state = Rc::new(Cell::new(0_u64));
    let seeded = state.clone();
    natives.add("seed", move |call, seed: Value| {
        let seed = match seed {
            Value::Nil => RandomState::new().hash_one(()) as u32,
            seed => call.named("randomseed").number(1, seed)? as i64 as u32,
        };
        seeded.set(u64::from(seed) << 16 | 0x330e);
        Ok(())
    })?;
    natives.add("random", move |call, bounds: (Value, Value)| {
        state.set(state.get().wrapping_mul(0x5_deec_e66d).wrapping_add(0xb) & ((1 << 48) - 1));
        let fraction = ((state.get() >> 17) % LARGEST) as f64 / LARGEST as f64;
        let (low, high, position) = match bounds {
            (Value::Nil, Value::Nil) => return Ok(fraction),
            (high, Value::Nil) => (1.0, call.number(1, high)?.trunc(), 1),
            (low, high) => (
                call.number(1, low)?.trunc(),
                call.number(2, high)?.trunc(),
                2,
            ),
        };
        match low <= high {
            true => Ok((fraction * (high - low + 1.0)).floor() + low),
            false => call.bad(position, "interval is empty"),
        }
    })
}
