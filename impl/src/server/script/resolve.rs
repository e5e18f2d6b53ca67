//! Replaces the scripts of an update by what they come to.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use bytes::Bytes;

use super::budget::{SCRIPT_TIME, SOURCE_BYTES, Stop, Stopwatch, within_batch};
use super::effects::{Dispatch, Effects};
use super::interpreter::Interpreter;
use super::number::hex;
use super::{header, reply};
use crate::server::kv::{Command, Output, Script, Sha, Source, Store, Trial, Update, sha_of};

thread_local! {
    static INTERPRETER: Cell<Option<Interpreter>> = const { Cell::new(None) };
}

fn has_lua(command: &Command) -> bool {
    matches!(command, Command::Script(_) | Command::LoadScript(_))
}

/// Whether an update runs or compiles a script.
pub fn needs_resolving(update: &Update) -> bool {
    update.commands().iter().any(has_lua)
}

/// Leaves the store as it was. `None` if the batch has no time left for the update.
pub fn resolve(store: &mut Store, update: &Update, dispatch: Dispatch) -> Option<Update> {
    let all = |store: &mut Store, commands: &[Command]| {
        let (mut trial, mut commands) = (store.trial(), commands.to_vec());
        let last = commands.iter().rposition(has_lua)?;
        for (index, command) in commands[..=last].iter_mut().enumerate() {
            if has_lua(command) {
                *command = resolve_command(trial.trial(), command, dispatch)?;
            }
            if index < last {
                trial.run(command);
            }
        }
        Some(commands)
    };
    Some(match update {
        Update::One(command) => Update::One(resolve_command(store.trial(), command, dispatch)?),
        Update::Atomic(commands) => Update::Atomic(all(store, commands)?),
        Update::Watched(watches, commands) => match store.is_unchanged(watches) {
            true => Update::Watched(watches.clone(), all(store, commands)?),
            false => Update::Watched(watches.clone(), Vec::new()),
        },
    })
}

fn resolved(writes: Vec<Command>, reply: Vec<u8>) -> Command {
    let reply = reply.into();
    Command::Resolved { writes, reply }
}

fn refused(error: impl AsRef<[u8]>) -> Command {
    resolved(Vec::new(), reply::error(error))
}

fn resolve_command(trial: Trial, command: &Command, dispatch: Dispatch) -> Option<Command> {
    let (source, call) = match command {
        Command::Script(script) => (script.source.clone(), Some(&**script)),
        Command::LoadScript(text) => (Source::Text(text.clone()), None),
        _ => return None,
    };
    within_batch(|stopwatch, allowance| {
        let (sha, text) = match source {
            Source::Text(text) if text.len() > SOURCE_BYTES => {
                let error = format!("ERR script is longer than the limit of {SOURCE_BYTES} bytes");
                return Some(refused(error));
            }
            Source::Text(text) => (sha_of(&text), text),
            Source::Sha(sha) => match trial.store().script(&sha) {
                Some(text) => (sha, text.clone()),
                None => return Some(refused("NOSCRIPT No matching script. Please use EVAL.")),
            },
        };
        let job = Job {
            sha,
            text,
            call,
            dispatch,
        };
        // mlua turns some failures of its own into panics, which must not stop the node.
        let run = AssertUnwindSafe(|| job.run_on_this_thread(trial, stopwatch, allowance));
        match catch_unwind(run).unwrap_or(Err(Stop::Broken)) {
            Ok(command) => Some(command),
            Err(Stop::Time) if allowance < SCRIPT_TIME => None,
            Err(stop) => Some(refused(format!("ERR {stop}, and changed nothing"))),
        }
    })
}

struct Job<'a> {
    sha: Sha,
    text: Bytes,
    /// `None` if the script is only to be stored.
    call: Option<&'a Script>,
    dispatch: Dispatch,
}

impl Job<'_> {
    fn run_on_this_thread(
        &self,
        trial: Trial,
        stopwatch: Stopwatch,
        allowance: Duration,
    ) -> Result<Command, Stop> {
        let (interpreter, stopwatch) = match INTERPRETER.take() {
            Some(interpreter) => (interpreter, stopwatch),
            None => (
                Interpreter::new().map_err(|_| Stop::Broken)?,
                Stopwatch::start(),
            ),
        };
        let meter = interpreter.meter();
        meter.restart(stopwatch, allowance);
        let mut effects = Effects::new(trial, meter, self.dispatch);
        let reply = self.run(&interpreter, &mut effects);
        let writes = std::mem::take(&mut effects.writes);
        drop(effects);
        // A script that was stopped may have left the interpreter in any state, so that is dropped.
        match (meter.stopped(), reply) {
            (Some(Stop::Refused), _) => Ok(resolved(
                writes,
                reply::error(format!("ERR {}", Stop::Refused)),
            )),
            (Some(stop), _) => Err(stop),
            (None, Err(mlua::Error::MemoryError(_))) => Err(Stop::Memory),
            (None, Err(_)) => Err(Stop::Broken),
            (None, Ok(reply)) => {
                INTERPRETER.set(interpreter.tidied());
                Ok(resolved(writes, reply))
            }
        }
    }

    fn run(&self, interpreter: &Interpreter, effects: &mut Effects) -> mlua::Result<Vec<u8>> {
        let header = match header::parse(&self.text) {
            Ok(header) => header,
            Err(cause) => return Ok(reply::error(format!("ERR {cause}"))),
        };
        let function = match interpreter.compile(&self.sha, &self.text[header.length..])? {
            Ok(function) => function,
            Err(cause) => {
                let error = format!("ERR Error compiling script (new function): {cause:.1024}");
                return Ok(reply::error(error));
            }
        };
        let load = || Command::LoadScript(self.text.clone());
        let Some(call) = self.call else {
            effects.writes.push(load());
            return Ok(reply::bulk(hex(&self.sha).as_bytes()));
        };
        effects.read_only = call.read_only || header.writes == Some(false);
        let reply = match call.read_only && header.writes == Some(true) {
            true => {
                reply::error("ERR Can not execute a script with write flag using *_ro command.")
            }
            false => interpreter.run(&self.sha, &function, call, effects)?,
        };
        // A full store still runs a script that it has no room to keep.
        if effects.store().script(&self.sha).is_none() && effects.trial.run(&load()) == Output::Done
        {
            effects.writes.push(load());
        }
        Ok(reply)
    }
}
