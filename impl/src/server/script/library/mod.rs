//! The functions written in Rust that `sandbox.lua` builds on. Each looks at the meter as it works.

mod arguments;
mod base;
mod bit;
mod json;
mod message_pack;
mod pattern;
mod strings;
mod structs;

use std::rc::Rc;

use mlua::{Lua, Table, Value};

use super::budget::Meter;
use arguments::Natives;

pub use base::SANDBOX;

pub fn natives(lua: &Lua, meter: &Rc<Meter>) -> mlua::Result<Table> {
    let table = lua.create_table()?;
    table.raw_set("null", Value::NULL)?;
    let natives = Natives { lua, meter, table };
    base::add(&natives)?;
    bit::add(&natives)?;
    json::add(&natives)?;
    message_pack::add(&natives)?;
    strings::add(&natives)?;
    structs::add(&natives)?;
    Ok(natives.table)
}
