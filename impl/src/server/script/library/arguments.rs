//! Defining a function for scripts, and checking its arguments as Lua's own functions do.

use std::fmt::Display;
use std::rc::Rc;

use mlua::{FromLuaMulti, IntoLuaMulti, Lua, Result, Table, Value};

use crate::server::script::budget::Meter;

pub struct Natives<'a> {
    pub lua: &'a Lua,
    pub meter: &'a Rc<Meter>,
    pub table: Table,
}

impl Natives<'_> {
    pub fn add<A: FromLuaMulti, R: IntoLuaMulti>(
        &self,
        name: &'static str,
        body: impl Fn(Call, A) -> Result<R> + 'static,
    ) -> Result<()> {
        let meter = self.meter.clone();
        let function = self.lua.create_function(move |lua, arguments| {
            meter.check()?;
            body(
                Call {
                    lua,
                    meter: &meter,
                    name,
                },
                arguments,
            )
        })?;
        self.table.raw_set(name, function)
    }
}

#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub lua: &'a Lua,
    pub meter: &'a Meter,
    pub name: &'static str,
}

pub fn fail<T>(message: impl Display) -> Result<T> {
    Err(mlua::Error::runtime(message))
}

pub fn type_of(value: &Value) -> &'static str {
    match value {
        Value::Integer(_) => "number",
        Value::LightUserData(_) => "userdata",
        other => other.type_name(),
    }
}

impl Call<'_> {
    pub fn named(self, name: &'static str) -> Self {
        Self { name, ..self }
    }

    pub fn bad<T>(self, position: usize, cause: impl Display) -> Result<T> {
        fail(format!(
            "bad argument #{position} to '{}' ({cause})",
            self.name
        ))
    }

    pub fn expected<T>(self, position: usize, kind: &str, value: &Value) -> Result<T> {
        self.bad(position, format!("{kind} expected, got {}", type_of(value)))
    }

    pub fn string(self, position: usize, value: Value) -> Result<mlua::String> {
        let kind = type_of(&value);
        match self.lua.coerce_string(value)? {
            Some(text) => Ok(text),
            None => self.bad(position, format!("string expected, got {kind}")),
        }
    }

    pub fn number(self, position: usize, value: Value) -> Result<f64> {
        let kind = type_of(&value);
        match self.lua.coerce_number(value)? {
            Some(number) => Ok(number),
            None => self.bad(position, format!("number expected, got {kind}")),
        }
    }

    pub fn integer_or(self, position: usize, value: Value, default: i64) -> Result<i64> {
        match value {
            Value::Nil => Ok(default),
            value => Ok(self.number(position, value)? as i64),
        }
    }

    /// Adds to a string that is being built.
    pub fn append(self, out: &mut Vec<u8>, bytes: &[u8]) -> Result<()> {
        self.meter.check_size(out.len() + bytes.len())?;
        out.extend_from_slice(bytes);
        Ok(())
    }
}

/// The values of a table that `pack` made in the sandbox, with their positions.
pub fn unpacked(values: &Table) -> Result<impl Iterator<Item = (usize, Value)>> {
    let positions = 1..=values.raw_get::<usize>("n")?;
    Ok(positions.map(|position| (position, values.raw_get(position).unwrap_or(Value::Nil))))
}
