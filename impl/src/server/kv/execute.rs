//! Runs updates: transactions, and the commands that change no key.

use super::budget::Budget;
use super::scripts::Scripts;
use super::{Command, MAX_VALUE_BYTES, Output, Refusal, Store, Update, Watch, sha_of};

impl Store {
    pub(crate) fn execute(&mut self, update: &Update) -> Output {
        let result = match update {
            Update::One(command) => self.apply(command, &mut Budget::new()),
            Update::Watched(watches, _) if !self.is_unchanged(watches) => Ok(Output::Aborted),
            Update::Atomic(commands) | Update::Watched(_, commands) => self.transact(commands),
        };
        result.unwrap_or_else(Output::Refused)
    }

    /// Whether none of the keys has changed.
    pub fn is_unchanged(&self, watches: &[Watch]) -> bool {
        let holds = |watch: &Watch| self.version(&watch.key) == Some(watch.version);
        watches.iter().all(holds)
    }

    fn transact(&mut self, commands: &[Command]) -> Result<Output, Refusal> {
        let run = |store: &mut Self| {
            let budget = &mut Budget::new();
            let outputs = commands
                .iter()
                .map(|command| match store.apply(command, budget) {
                    Err(refusal) if refusal.spoils_transaction() => Err(refusal),
                    result => Ok(result.unwrap_or_else(Output::Refused)),
                });
            outputs.collect::<Result<_, _>>().map(Output::List)
        };
        // A savepoint makes edits copy their entries, so it is made only if it may be needed.
        let growth = commands
            .iter()
            .map(Command::most_growth)
            .fold(0, u64::saturating_add);
        let may_fail = |command: &Command| command.may_be_unfit(self.stamp.is_some());
        match growth > self.room() || commands.iter().any(may_fail) {
            true => self.all_or_nothing(run),
            false => run(self),
        }
    }

    fn all_or_nothing<T>(
        &mut self,
        run: impl FnOnce(&mut Self) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        let start = self.save();
        let result = run(self);
        match result {
            Ok(_) => self.keep(start),
            Err(_) => self.roll_back(start),
        }
        result
    }

    /// A command that is refused has changed nothing.
    pub(super) fn apply(
        &mut self,
        command: &Command,
        budget: &mut Budget,
    ) -> Result<Output, Refusal> {
        match command {
            Command::Query(query) => match (self.answer(query, budget)?, self.stamp) {
                (output @ Output::Until(_), Some(stamp)) => Ok(output.at(|| stamp.now())),
                (output, _) => Ok(output),
            },
            Command::Set {
                entry,
                condition,
                return_old,
            } => self.set(entry, condition, *return_old, None, budget),
            Command::SetTimed(set) => {
                let lifetime = Some(set.lifetime);
                self.set(&set.entry, &set.condition, set.return_old, lifetime, budget)
            }
            Command::SetMany(entries) => self.set_many(entries, false),
            Command::SetManyIfAbsent(entries) => self.set_many(entries, true),
            Command::Delete(keys) => Ok(Output::count(
                keys.iter().filter(|key| self.delete(key)).count(),
            )),
            Command::Take(key) => {
                let output = budget.share(self.find(key))?;
                self.delete(key);
                Ok(output)
            }
            Command::Append(suffix) => self.append(suffix),
            Command::SetRange(patch, offset) => self.set_range(patch, *offset, budget),
            Command::Increment(key, amount) => self.increment(key, *amount),
            Command::IncrementFloat(amount) => self.increment_float(amount, budget),
            Command::Rename(transfer) => self.rename(transfer, budget),
            Command::Copy(transfer) => self.copy(transfer, budget),
            Command::SetDeadline { key, when, only_if } => self.set_deadline(key, *when, *only_if),
            Command::Persist(key) => Ok(Output::flag(self.persist(key))),
            Command::GetAndSetDeadline(key, when) => self.get_and_set_deadline(key, *when, budget),
            Command::Expire(keys) => Ok(self.expire(keys)),
            Command::Clear => {
                self.clear();
                Ok(Output::Done)
            }
            Command::StartVersions(keys) => {
                self.start_versions();
                Ok(self.versions(keys))
            }
            Command::Publish(channel, message) => {
                self.events.publish(b"", channel, message);
                Ok(Output::Done)
            }
            Command::SetEventFlags(flags) => {
                self.extras.event_flags = *flags;
                Ok(Output::Done)
            }
            Command::SetQuota(bytes) => {
                self.start_versions();
                self.extras.quota = Some(*bytes);
                Ok(Output::Done)
            }
            Command::LoadScript(source) => self.load_script(source),
            Command::FlushScripts => {
                self.extras.scripts = Scripts::default();
                Ok(Output::Done)
            }
            Command::Script(_) => Err(Refusal::Unresolved),
            Command::Resolved { writes, reply } => {
                let mut run = |store: &mut Self| {
                    (writes.iter()).try_for_each(|write| store.apply(write, budget).map(drop))
                };
                match writes.len() {
                    0 | 1 => run(self)?,
                    _ => self.all_or_nothing(run)?,
                }
                Ok(Output::Encoded(Box::new(reply.clone())))
            }
        }
    }

    fn load_script(&mut self, source: &[u8]) -> Result<Output, Refusal> {
        if source.len() > MAX_VALUE_BYTES {
            return Err(Refusal::ValueTooLarge);
        }
        let sha = sha_of(source);
        if self.script(&sha).is_none() && Scripts::weight(source) > self.room() {
            return Err(Refusal::OverQuota);
        }
        self.extras.scripts.insert(sha, source);
        Ok(Output::Done)
    }
}
