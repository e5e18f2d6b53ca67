//! What the names of fields mean, or may mean. Every name here is folded.

use super::fields::{Field, exact};
use super::words::is_among;

/// What a field holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Field(Field),
    /// The halves of a compare-and-set, and whether it swapped. Other operations have no use for them.
    Old,
    New,
    Swapped,
    /// Whether the key or element was there.
    Found,
    /// True if the outcome is unknown.
    Unknown,
    Ignored,
}

/// Where a field is: in the record itself, or in a struct there.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Within {
    Record,
    Input,
    Output,
    Value,
}

pub(super) fn role(name: &str, within: Within) -> Option<Role> {
    use Within::{Input, Output, Record};
    Some(Role::Field(match (name, within) {
        ("old" | "oldvalue" | "expected" | "expect" | "from", _) => return Some(Role::Old),
        ("new" | "newvalue" | "to", _) => return Some(Role::New),
        ("swapped", _) => return Some(Role::Swapped),
        ("found" | "exists" | "present", _) => return Some(Role::Found),
        ("unknown" | "indeterminate", _) => return Some(Role::Unknown),
        ("f" | "op" | "operation", _) | ("type" | "kind", Input) => Field::F,
        ("key", _) => Field::Key,
        ("value", Input) => Field::Input,
        ("value" | "result", Output) | ("result", Record) => Field::Output,
        ("value", _) => Field::Value,
        ("client" | "clientid", Record) => Field::Process,
        ("start" | "calltime" | "starttime", Record) => Field::Call,
        ("end" | "returntime" | "endtime", Record) => Field::Return,
        (_, Record) => exact(name)?,
        _ => return None,
    }))
}

/// What a field that has no role might hold all the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Suspicion {
    Harmless,
    /// True if all went well.
    Success,
    /// Blank if all went well.
    Error,
    /// A word or a code for how it went.
    Status,
    Result,
    /// An argument or a result.
    Data,
    Key,
    /// It is part of the input or the output.
    Inner,
    Unfamiliar,
}

/// What follows the value in a log whose invocations have more than Jepsen's do.
pub(super) const FIFTH_COLUMN: &str = "column5";

const HARMLESS: &str = "time index ts timestamp date at wall clock elapsed duration latency rtt took \
    node nodes host hostname server replica member peer endpoint addr address ip port url region \
    zone dc site shard partition leader follower primary role term epoch ballot view \
    process client thread worker session conn connection pid tid id uuid seq seqno sequence serial \
    trace span request req msg txid attempt attempts retry retries retried try tries hops \
    desc description warning debug note notes comment tag tags label labels level log logger test run phase \
    workload seed source via final stale cached local quorum consistency mode revision rev lsn \
    offset line file fastpath slow redirected forwarded sampled";
/// As in `node_id` and `latency_ms`.
const HARMLESS_ENDINGS: &str =
    "id ids name index ms us ns millis micros nanos seconds time node at";
const SUCCESS: &str = "ok okay success successful succeeded succeed committed applied ack acked \
    acknowledged completed complete done accepted confirmed finished acquired granted valid";
const ERROR: &str = "err errs errno errmsg errcode fail failed failure timeout timedout aborted \
    rejected cancelled canceled crashed pending lost dropped ambiguous maybe uncertain incomplete";
const STATUS: &str = "code rc retcode returncode resultcode exitcode state verdict disposition";
const RESULT: &str = "output result results ret retval returned returns returnvalue returnval res \
    resp response reply answer out outputs observed got seen saw actual read readvalue valueread \
    resultvalue outputvalue added inserted removed deleted existed changed total sum";
const DATA: &str = "value values val vals v data payload body content input inputs in arg args \
    argument arguments param params written writevalue element elem item items elements members amount delta by count";
const KEY: &str = "key keys k keyname keyid register reg object obj var variable cell account path \
    doc document queue lock resource entity";

pub(super) fn suspicion(name: &str, within: Within) -> Suspicion {
    let stem = ["is", "was", "has", "did"]
        .iter()
        .find_map(|verb| name.strip_prefix(verb))
        .unwrap_or(name);
    let among = |words| is_among(name, words) || is_among(stem, words);
    let has = |parts: [&str; 2]| parts.iter().any(|part| name.contains(part));
    let mut endings = HARMLESS_ENDINGS.split(' ');
    let owner = endings.find_map(|ending| name.strip_suffix(ending));
    match () {
        () if among(SUCCESS) => Suspicion::Success,
        () if among(ERROR) || has(["error", "exception"]) => Suspicion::Error,
        () if among(STATUS) || has(["status", "outcome"]) => Suspicion::Status,
        () if among(HARMLESS) => Suspicion::Harmless,
        () if among(KEY) || owner.is_some_and(|owner| is_among(owner, KEY)) => match within {
            Within::Record => Suspicion::Key,
            _ => Suspicion::Inner,
        },
        () if owner.is_some() && !among(RESULT) && !among(DATA) => Suspicion::Harmless,
        () if name.starts_with("retry") => Suspicion::Harmless,
        () if within != Within::Record || name == FIFTH_COLUMN => Suspicion::Inner,
        () if among(RESULT) => Suspicion::Result,
        () if among(DATA) => Suspicion::Data,
        () => Suspicion::Unfamiliar,
    }
}
