//! How each kind of call is made of the production client.

use super::Replicated;
use crate::checks::history::{Action, Answer, Call, MESSAGES_KEY};
use crate::hardware::clock::SimClocks;
use crate::rules::RunRules;
use leasehold::Error;
use leasehold::internals::kv::{
    Command, Condition, Entry, Lifetime, Output, Query, Read, Script, Source, TimedSet, Update,
    Watch, When,
};

pub(super) type Client = leasehold::internals::client::Client<Replicated, RunRules, SimClocks>;

/// It reads and then writes, so a result that is worked out from the wrong state shows.
const ADDING_SCRIPT: &str = "local sum = (redis.call('GET', KEYS[1]) or 0) + ARGV[1] \
                             redis.call('SET', KEYS[1], string.format('%d', sum)) return sum";

pub(super) async fn perform(client: &Client, call: Call) -> Result<Answer, Error> {
    let key = [b'a' + call.key];
    let update = match call.action {
        Action::Get => return Ok(client.read(&call.as_read()).await?.into()),
        Action::AddIfUnchanged(amount) => return add_if_unchanged(client, key, amount).await,
        Action::Set(value) => Update::set(key, value.to_string()),
        Action::Delete => Update::delete(key),
        Action::Increment(amount) => Update::increment(key, amount),
        Action::Swap { old, new } => {
            let condition = Condition::Equals(old.to_string().into());
            Update::set_if(key, new.to_string(), condition)
        }
        Action::SetFor { value, millis } => Update::One(Command::SetTimed(Box::new(TimedSet {
            entry: Entry::new(key, value.to_string()),
            condition: Condition::Always,
            return_old: false,
            lifetime: Lifetime::Until(When::After(millis)),
        }))),
        Action::AddByScript(amount) => Update::One(Command::Script(Box::new(Script {
            source: Source::Text(ADDING_SCRIPT.into()),
            keys: vec![key.to_vec().into()],
            arguments: vec![amount.to_string().into()],
            read_only: false,
        }))),
        Action::Publish(message) => {
            let message = message.to_le_bytes().to_vec();
            let append = Command::Append(Entry::new(MESSAGES_KEY, &message));
            Update::Atomic(vec![
                append,
                Command::Publish("news".into(), message.into()),
            ])
        }
        Action::LimitData(bytes) => Update::One(Command::SetQuota(bytes)),
    };
    Ok(apply(client, update).await?.into())
}

async fn apply(client: &Client, update: Update) -> Result<Output, Error> {
    Ok(client.update_all(vec![update]).await?.remove(0))
}

/// `WATCH`, `GET`, and a `SET` in a transaction. Unless that is aborted, it is an increment.
async fn add_if_unchanged(client: &Client, key: [u8; 1], amount: i64) -> Result<Answer, Error> {
    let keys = || vec![key.to_vec().into()];
    let read = Read::Atomic(vec![
        Query::Versions(keys()),
        Query::Get(key.to_vec().into()),
    ]);
    let Ok(Output::List(found)) = client.read(&read).await else {
        return Ok(Answer::Refused);
    };
    let Output::List(versions) = &found[0] else {
        panic!("{found:?} has no versions");
    };
    let Output::Integer(version) = versions[0] else {
        // It changes no value, whether or not it takes effect.
        let _ = apply(client, Update::One(Command::StartVersions(keys()))).await;
        return Ok(Answer::Refused);
    };
    let sum = match found[1].clone().into() {
        Answer::Number(number) => number + amount,
        _ => amount,
    };
    let watch = Watch {
        key: key.to_vec().into(),
        version,
    };
    let set = Update::set(key, sum.to_string()).commands().to_vec();
    match apply(client, Update::Watched(vec![watch], set)).await {
        Ok(output) => Ok(match output.into() {
            Answer::Done => Answer::Number(sum),
            refusal => refusal,
        }),
        // It may have been aborted.
        Err(Error::ResultLost) => Err(Error::OutcomeUnknown),
        Err(error) => Err(error),
    }
}
