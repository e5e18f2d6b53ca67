//! The commands of a running script, tried on the store and noted for the log.

use std::ops::Range;

use mlua::{IntoLua, Lua, Value as LuaValue};

use super::budget::{Meter, RESULT_BYTES, Stop};
use super::number::general;
use crate::server::kv::{Command, Output, Store, Trial, Value};

/// More than a command's encoding adds to its arguments, whose lengths are counted apart.
const COMMAND_OVERHEAD: usize = 32;
const ARGUMENT_OVERHEAD: usize = 4;

/// What a command replies to a script.
pub enum Answer {
    Status(&'static str),
    /// The first word is the error's code.
    Error(String),
    Integer(i64),
    Nil,
    Bulk(Value),
    Array(Vec<Answer>),
}

/// Runs the command whose words lie at these places in these bytes.
pub type Dispatch = fn(&mut Effects, &[u8], &[Range<usize>]) -> Answer;

pub struct Effects<'a> {
    pub(super) trial: Trial<'a>,
    pub(super) writes: Vec<Command>,
    /// What is left for more writes and the reply.
    pub(super) room: usize,
    pub(super) read_only: bool,
    meter: &'a Meter,
    dispatch: Dispatch,
    text: Vec<u8>,
    spans: Vec<Range<usize>>,
    /// What the command being dispatched counts as, if it writes.
    sent: usize,
}

impl<'a> Effects<'a> {
    pub(super) fn new(trial: Trial<'a>, meter: &'a Meter, dispatch: Dispatch) -> Self {
        Self {
            trial,
            writes: Vec::new(),
            room: RESULT_BYTES,
            read_only: false,
            meter,
            dispatch,
            text: Vec::new(),
            spans: Vec::new(),
            sent: 0,
        }
    }

    pub fn store(&self) -> &Store {
        self.trial.store()
    }

    pub fn is_read_only(&self) -> bool {
        self.read_only
    }

    /// If so, the answer is never seen.
    pub fn is_stopped(&self) -> bool {
        self.meter.check().is_err()
    }

    /// Runs the command that the words being dispatched came to.
    pub fn run(&mut self, command: Command) -> Output {
        let output = self.trial.run(&command);
        match (&command, &output) {
            (Command::Query(_), _) => return output,
            // It is kept, so that replicas refuse the whole script for the same reason.
            (_, Output::Refused(refusal)) if refusal.spoils_transaction() => {
                self.meter.stop(Stop::Refused);
            }
            (_, Output::Refused(_)) => return output,
            _ => {}
        }
        match self.room.checked_sub(self.sent) {
            Some(room) => self.room = room,
            None => drop(self.meter.stop(Stop::Result)),
        }
        self.writes.push(command);
        output
    }

    /// `redis.pcall`.
    pub(super) fn call(
        &mut self,
        words: impl Iterator<Item = mlua::Result<LuaValue>>,
    ) -> mlua::Result<Answer> {
        let refuse = |cause| Ok(Answer::Error(format!("ERR {cause}")));
        self.text.clear();
        self.spans.clear();
        for word in words {
            let start = self.text.len();
            match word? {
                LuaValue::String(word) => self.text.extend_from_slice(&word.as_bytes()),
                LuaValue::Integer(n) => self.text.extend(general(n as f64, 17).bytes()),
                LuaValue::Number(n) => self.text.extend(general(n, 17).bytes()),
                _ => return refuse("Lua redis lib command arguments must be strings or integers"),
            }
            self.spans.push(start..self.text.len());
            self.meter.check_size(self.text.len())?;
        }
        if self.spans.is_empty() {
            return refuse("Please specify at least one argument for this redis lib call");
        }
        let (text, spans) = (
            std::mem::take(&mut self.text),
            std::mem::take(&mut self.spans),
        );
        self.sent = COMMAND_OVERHEAD + text.len() + spans.len() * ARGUMENT_OVERHEAD;
        let answer = (self.dispatch)(self, &text, &spans);
        (self.text, self.spans) = (text, spans);
        self.meter.check().map(|()| answer)
    }
}

impl Answer {
    /// Nil is `false` to a script that speaks RESP2.
    pub(super) fn into_value(
        self,
        lua: &Lua,
        meter: &Meter,
        resp3: bool,
    ) -> mlua::Result<LuaValue> {
        match self {
            Self::Status(text) => lua.create_table_from([("ok", text)])?.into_lua(lua),
            Self::Error(text) => lua.create_table_from([("err", text)])?.into_lua(lua),
            Self::Integer(number) => Ok(LuaValue::Number(number as f64)),
            Self::Nil if resp3 => Ok(LuaValue::Nil),
            Self::Nil => Ok(LuaValue::Boolean(false)),
            Self::Bulk(value) => lua.create_string(&*value).map(LuaValue::String),
            Self::Array(items) => {
                let table = lua.create_table_with_capacity(items.len(), 0)?;
                for (index, item) in items.into_iter().enumerate() {
                    meter.check()?;
                    table.raw_set(index + 1, item.into_value(lua, meter, resp3)?)?;
                }
                Ok(LuaValue::Table(table))
            }
        }
    }
}
