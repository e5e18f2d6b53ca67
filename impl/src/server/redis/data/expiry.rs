//! The commands and options about deadlines.

use std::time::{SystemTime, UNIX_EPOCH};

use super::parsing::{Invalid, Parsed, check_sizes, copy, error, integer, is, plain, syntax_error};
use crate::server::kv::{
    Command, Condition, Entry, Lifetime, OnlyIf, Output, Query, TimedSet, When,
};
use crate::server::redis::reply::{Reply, quote};
use crate::server::redis::request::Arguments;
use crate::server::redis::shape::Shape;

/// How a time is given.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Seconds,
    Millis,
    UnixSeconds,
    UnixMillis,
}

impl Form {
    pub fn of_option(word: &[u8]) -> Option<Self> {
        let options = [
            ("ex", Self::Seconds),
            ("px", Self::Millis),
            ("exat", Self::UnixSeconds),
            ("pxat", Self::UnixMillis),
        ];
        let found = options.into_iter().find(|(name, _)| is(word, name));
        found.map(|(_, form)| form)
    }

    fn when(self, number: i64, command: &str) -> Result<When, Invalid> {
        // This clock only tells which numbers are absurd. The store has its own, and saturates.
        let now = || {
            SystemTime::now()
                .duration_since(UNIX_EPOCH)
                .unwrap_or_default()
        };
        let after = |millis: i64| {
            let fits = millis.checked_add(now().as_millis() as i64).is_some();
            fits.then_some(When::After(millis))
        };
        let when = match self {
            Self::Seconds => number.checked_mul(1000).and_then(after),
            Self::Millis => after(number),
            Self::UnixSeconds => number.checked_mul(1000).map(When::At),
            Self::UnixMillis => Some(When::At(number)),
        };
        when.ok_or_else(|| invalid_time(command))
    }

    /// Only `EXPIRE` and its kin take a number that is not positive.
    pub fn positive(self, word: &[u8], command: &str) -> Result<When, Invalid> {
        match integer(word)? {
            ..=0 => Err(invalid_time(command)),
            number => self.when(number, command),
        }
    }
}

fn invalid_time(command: &str) -> Invalid {
    error(format!("invalid expire time in '{command}' command"))
}

pub fn set_for(mut arguments: Arguments, form: Form, command: &str) -> Parsed<Command> {
    let (key, time, value) = (arguments.word(), arguments.word(), arguments.word());
    check_sizes(key, value)?;
    plain(Command::SetTimed(Box::new(TimedSet {
        lifetime: Lifetime::Until(form.positive(time, command)?),
        entry: Entry::new(key, value),
        condition: Condition::Always,
        return_old: false,
    })))
}

pub fn getex(mut arguments: Arguments) -> Parsed<Command> {
    let key = copy(arguments.word());
    let (mut time, mut persist) = (None, false);
    while let Some(option) = arguments.next() {
        match Form::of_option(option) {
            Some(form) if !persist && time.is_none_or(|(before, _)| before == form) => {
                time = Some((form, arguments.next().ok_or_else(syntax_error)?));
            }
            None if time.is_none() && is(option, "persist") => persist = true,
            _ => return Err(syntax_error()),
        }
    }
    match time
        .map(|(form, word)| form.positive(word, "getex"))
        .transpose()
    {
        Ok(None) if !persist => plain(Command::Query(Query::Get(key))),
        Ok(when) => plain(Command::GetAndSetDeadline(key, when)),
        // Redis looks at the time only if the key exists.
        Err(Invalid::Arguments(error) | Invalid::Unsupported(error)) => {
            let reply = Box::new(|found| {
                if found == Output::Integer(0) {
                    Reply::Nil
                } else {
                    error
                }
            });
            let shape = Shape::Custom { slow: false, reply };
            Ok((Command::Query(Query::Exists(vec![key])), shape))
        }
    }
}

pub fn expire(mut arguments: Arguments, form: Form, command: &str) -> Parsed<Command> {
    let (key, time) = (copy(arguments.word()), arguments.word());
    let mut only_if = OnlyIf::default();
    for option in arguments {
        *match option {
            _ if is(option, "nx") => &mut only_if.lasting,
            _ if is(option, "xx") => &mut only_if.expiring,
            _ if is(option, "gt") => &mut only_if.later,
            _ if is(option, "lt") => &mut only_if.sooner,
            _ => {
                let quoted = quote(option);
                return Err(error(format!(
                    "Unsupported option {}",
                    &quoted[1..quoted.len() - 1]
                )));
            }
        } = true;
    }
    if only_if.lasting && (only_if.expiring || only_if.later || only_if.sooner) {
        return Err(error(
            "NX and XX, GT or LT options at the same time are not compatible",
        ));
    }
    if only_if.later && only_if.sooner {
        return Err(error(
            "GT and LT options at the same time are not compatible",
        ));
    }
    let when = form.when(integer(time)?, command)?;
    plain(Command::SetDeadline { key, when, only_if })
}

pub fn persist(mut arguments: Arguments) -> Parsed<Command> {
    plain(Command::Persist(copy(arguments.word())))
}

/// `TTL` and its kin.
pub fn report(mut arguments: Arguments, form: Form) -> Parsed<Query> {
    let key = copy(arguments.word());
    Ok(match form {
        Form::Seconds => (Query::TimeLeft(key), Shape::Seconds),
        Form::Millis => (Query::TimeLeft(key), Shape::Plain),
        Form::UnixSeconds => (Query::Deadline(key), Shape::Seconds),
        Form::UnixMillis => (Query::Deadline(key), Shape::Plain),
    })
}
