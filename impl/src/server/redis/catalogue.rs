//! `COMMAND`: the table of commands, as clients ask for it.

use super::data::is;
use super::limits;
use super::reply::Reply;
use super::request::Arguments;
use super::table::{COMMANDS, Handler, Spec};

pub fn command(mut arguments: Arguments) -> Reply {
    let subcommand = arguments.next().unwrap_or(b"info");
    let bare = arguments.len() == 0;
    if is(subcommand, "info") && bare {
        Reply::Array(COMMANDS.iter().map(describe).collect())
    } else if is(subcommand, "info") && arguments.len() <= limits::COMMANDS_DESCRIBED {
        let specs = arguments.map(|name| Spec::find(name).map_or(Reply::Nil, describe));
        Reply::Array(specs.collect())
    } else if is(subcommand, "count") && bare {
        Reply::Integer(COMMANDS.len() as i64)
    } else if is(subcommand, "list") && bare {
        Reply::Array(COMMANDS.iter().map(|spec| Reply::bulk(spec.name)).collect())
    } else if is(subcommand, "docs") {
        let asked = |spec: &&Spec| bare || { arguments }.any(|name| is(name, spec.name));
        Reply::Map(COMMANDS.iter().filter(asked).map(document).collect())
    } else {
        Reply::unknown_subcommand("COMMAND", subcommand, "COUNT, DOCS, INFO and LIST")
    }
}

fn describe(spec: &Spec) -> Reply {
    let flags = match spec.handler {
        Handler::Read(_) => vec![Reply::Status("readonly")],
        Handler::Write(_) => vec![Reply::Status("write")],
        Handler::Local(_) | Handler::Server(_) | Handler::Catalogue | Handler::Control(_) => {
            Vec::new()
        }
    };
    let mut fields = vec![
        Reply::bulk(spec.name),
        Reply::Integer(spec.arity),
        Reply::Set(flags),
    ];
    fields.extend(spec.keys.map(Reply::Integer));
    // Access-control categories, tips, key specifications and subcommands.
    fields.extend(vec![Reply::Set(Vec::new()); 4]);
    Reply::Array(fields)
}

fn document(spec: &Spec) -> (&'static str, Reply) {
    let (group, summary) = match spec.handler {
        Handler::Read(_) => ("string", "A linearizable read, served by this node."),
        Handler::Write(_) => ("string", "A write, answered once a majority has stored it."),
        Handler::Local(_) | Handler::Server(_) | Handler::Catalogue | Handler::Control(_) => {
            ("connection", "See the Redis documentation.")
        }
    };
    let fields = [("summary", summary), ("group", group)];
    let fields = fields.map(|(name, text)| (name, Reply::bulk(text)));
    (spec.name, Reply::Map(fields.into()))
}
