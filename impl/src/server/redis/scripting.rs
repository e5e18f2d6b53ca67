//! `EVAL` and `SCRIPT`: from their arguments to the store's commands.

use bytes::Bytes;

use super::data::{Invalid, Parsed, is};
use super::reply::{Reply, quote};
use super::request::Arguments;
use super::shape::Shape;
use crate::server::kv::{
    Command, Output, Query, Refusal, Script, Sha, Source, parse_integer, sha_of,
};
use crate::server::script::{SOURCE_BYTES, hex};

fn error<T>(reply: Reply) -> Result<T, Invalid> {
    Err(Invalid::Arguments(reply))
}

fn text(word: &[u8]) -> Result<Bytes, Invalid> {
    match word.len() <= SOURCE_BYTES {
        true => Ok(Bytes::copy_from_slice(word)),
        false => Err(Invalid::Unsupported(Reply::over_limit(
            SOURCE_BYTES,
            "bytes in a script",
        ))),
    }
}

fn sha(word: &[u8]) -> Option<Sha> {
    let digits: &[u8; 40] = word.try_into().ok()?;
    let (mut sha, value) = (Sha::default(), |digit| char::from(digit).to_digit(16));
    for (byte, &[high, low]) in sha.iter_mut().zip(digits.as_chunks().0) {
        *byte = (value(high)? << 4 | value(low)?) as u8;
    }
    Some(sha)
}

pub fn eval(mut arguments: Arguments, read_only: bool) -> Parsed<Command> {
    call(Source::Text(text(arguments.word())?), arguments, read_only)
}

pub fn evalsha(mut arguments: Arguments, read_only: bool) -> Parsed<Command> {
    match sha(arguments.word()) {
        Some(sha) => call(Source::Sha(sha), arguments, read_only),
        None => error(Reply::Error(
            "NOSCRIPT No matching script. Please use EVAL.".into(),
        )),
    }
}

fn call(source: Source, mut arguments: Arguments, read_only: bool) -> Parsed<Command> {
    let keys = match parse_integer(arguments.word()) {
        None => return error(Reply::error(Refusal::NotAnInteger)),
        Some(..0) => return error(Reply::error("Number of keys can't be negative")),
        Some(keys) if keys as usize > arguments.len() => {
            return error(Reply::error(
                "Number of keys can't be greater than number of args",
            ));
        }
        Some(keys) => keys as usize,
    };
    let mut words = arguments.map(Bytes::copy_from_slice);
    let script = Script {
        source,
        keys: words.by_ref().take(keys).collect(),
        arguments: words.collect(),
        read_only,
    };
    Ok((Command::Script(Box::new(script)), Shape::Plain))
}

pub fn script(mut arguments: Arguments) -> Parsed<Command> {
    let subcommand = arguments.word();
    let wrong_arity = |name| Err(Invalid::Unsupported(Reply::wrong_arity(name)));
    if is(subcommand, "load") {
        if arguments.len() != 1 {
            return wrong_arity("script|load");
        }
        let text = text(arguments.word())?;
        let source = text.clone();
        // A batch with no time to compile the script stores it unchecked.
        let reply = Box::new(move |output| match output {
            Output::Done => Reply::bulk(hex(&sha_of(&source))),
            output => Shape::Plain.reply(output),
        });
        Ok((
            Command::LoadScript(text),
            Shape::Custom { slow: false, reply },
        ))
    } else if is(subcommand, "exists") {
        if arguments.len() == 0 {
            return wrong_arity("script|exists");
        }
        // Nobody knows a text whose hash is zero.
        let names = arguments.map(|word| sha(word).unwrap_or_default());
        Ok((
            Command::Query(Query::HasScripts(names.collect())),
            Shape::Plain,
        ))
    } else if is(subcommand, "flush") {
        let mode = arguments.next().unwrap_or(b"sync");
        match arguments.len() == 0 && (is(mode, "sync") || is(mode, "async")) {
            true => Ok((Command::FlushScripts, Shape::Plain)),
            false => error(Reply::error("SCRIPT FLUSH only support SYNC|ASYNC option")),
        }
    } else if is(subcommand, "kill") {
        error(Reply::Error(
            "NOTBUSY No scripts in execution right now.".into(),
        ))
    } else {
        let message = format!(
            "unknown subcommand {}; SCRIPT supports EXISTS, FLUSH, KILL and LOAD",
            quote(subcommand)
        );
        Err(Invalid::Unsupported(Reply::error(message)))
    }
}
