//! The `operations.json` of etcd's robustness tests, as operations on single keys.
//!
//! A request is replaced by what it says of each key, which any true history satisfies. So a
//! violation is real, and what is left unchecked is named in a warning.

mod json;

use foldhash::{HashMap, HashSet};

use super::ParseError;
use super::fields::{Field, Fields};
use super::scalar::Token;
use crate::Value;
use crate::value::excerpt;
use json::{NIL, get, int, kind, list, stored};

pub(super) fn is_request(fields: &Fields) -> bool {
    let (None, Some(Token::Other(input))) = (fields.get(Field::F), fields.get(Field::Input)) else {
        return false;
    };
    // The request is in the field that its type names.
    let name = get(input, "Type").as_text();
    name.is_some_and(|name| matches!(get(input, name), Value::Map(_)))
}

#[derive(Clone)]
struct Step {
    line: u32,
    client: Value,
    call: Value,
    /// Nil if the outcome is unknown.
    returned: Value,
    f: &'static str,
    key: Value,
    input: Value,
    output: Value,
    /// The revision at which the key was last changed, if the step depended on it.
    expected: Option<i64>,
}

#[derive(Default)]
pub(super) struct Requests {
    steps: Vec<Step>,
    value_at: HashMap<(Value, i64), Value>,
    leased: HashMap<i64, Vec<Value>>,
    revocations: Vec<(i64, Step)>,
    clients: HashSet<Value>,
    unanswered: usize,
    updates: i64,
    latest_revision: i64,
    /// Those of which something other than a revision goes unchecked.
    partly_checked: usize,
}

impl Requests {
    pub fn accept(&mut self, fields: &mut Fields) -> Result<(), String> {
        let mut take = |field| fields.take(field).unwrap_or_default();
        let [request, response, client, call, returned] = [
            Field::Input,
            Field::Output,
            Field::Process,
            Field::Call,
            Field::Return,
        ]
        .map(&mut take);
        let signs = [
            "Error",
            "Err",
            "ClientError",
            "Persisted",
            "PartialResponse",
        ];
        let is_answered = signs.iter().all(|sign| get(&response, sign).is_blank());
        self.unanswered += usize::from(!is_answered);
        self.clients.insert(client.clone());
        self.latest_revision = self.latest_revision.max(int(&response, "Revision"));
        let base = Step {
            line: fields.line,
            client,
            call,
            returned: if is_answered { returned } else { Value::Nil },
            f: "delete",
            key: Value::Nil,
            input: Value::Nil,
            output: Value::Nil,
            expected: None,
        };
        let kind = kind(&request);
        let (asked, answer) = (get(&request, &kind), get(&response, &kind));
        match kind.as_str() {
            "range" | "txn" if is_answered && *answer == Value::Nil => {
                return Err(format!("the `{kind}` has neither a response nor an error"));
            }
            "range" => self.range(&base, asked, answer),
            "txn" => self.transaction(&base, asked, answer, int(&response, "Revision"))?,
            "leaserevoke" => {
                self.updates += 1;
                self.partly_checked += 1;
                self.revocations.push((int(asked, "LeaseID"), base));
            }
            "leasegrant" | "defragment" | "compact" => {}
            _ => return Err(format!("unknown etcd request `{}`", excerpt(kind, 40))),
        }
        Ok(())
    }

    fn range(&mut self, base: &Step, asked: &Value, answer: &Value) {
        if base.returned == Value::Nil {
            return;
        }
        let (is_past, is_wide) = (int(asked, "Revision") != 0, !get(asked, "End").is_blank());
        self.partly_checked += usize::from(is_past || is_wide);
        let read = |key: &Value, output| Step {
            f: "get",
            key: key.clone(),
            output,
            ..base.clone()
        };
        match list(answer, "KVs") {
            _ if is_past => {}
            [] if !is_wide => self.steps.push(read(get(asked, "Start"), Value::Nil)),
            found => {
                let key = |pair| {
                    if is_wide {
                        get(pair, "Key")
                    } else {
                        get(asked, "Start")
                    }
                };
                let reads = found.iter().map(|pair| read(key(pair), stored(pair)));
                self.steps.extend(reads);
            }
        }
    }

    fn transaction(
        &mut self,
        base: &Step,
        asked: &Value,
        answer: &Value,
        revision: i64,
    ) -> Result<(), String> {
        let [conditions, on_success, on_failure] =
            ["Conditions", "OperationsOnSuccess", "OperationsOnFailure"]
                .map(|name| list(asked, name));
        let has_failed = !get(answer, "Failure").is_blank();
        let run: Vec<&Value> = match has_failed {
            _ if base.returned == Value::Nil => on_success.iter().chain(on_failure).collect(),
            true => on_failure.iter().collect(),
            false => on_success.iter().collect(),
        };
        let mut is_whole = run.len() <= 1 && conditions.is_empty();
        self.updates += 1;
        for (position, operation) in run.iter().enumerate() {
            let result = list(answer, "Results").get(position);
            let mut step = base.clone();
            match (kind(operation).as_str(), result) {
                ("range-operation", Some(result)) => {
                    self.range(base, get(operation, "Range"), result);
                    continue;
                }
                ("range-operation", None) => continue,
                ("delete-operation", _) => {
                    step.key = get(get(operation, "Delete"), "Key").clone();
                    step.output = result.map(|result| int(result, "Deleted") != 0).into();
                }
                ("put-operation", _) => {
                    let put = get(operation, "Put");
                    (step.f, step.key, step.input) = ("put", get(put, "Key").clone(), stored(put));
                    let written = (step.key.clone(), revision);
                    self.value_at.insert(written, step.input.clone());
                    let keys = self.leased.entry(int(put, "LeaseID")).or_default();
                    keys.push(step.key.clone());
                    if let ([condition], [_], []) = (conditions, on_success, &run[1..])
                        && !has_failed
                        && base.returned != Value::Nil
                        && *get(condition, "Key") == step.key
                        && int(condition, "ExpectedVersion") == 0
                    {
                        step.expected = Some(int(condition, "ExpectedRevision"));
                        is_whole = true;
                    }
                }
                (other, _) => {
                    return Err(format!("unknown etcd operation `{}`", excerpt(other, 40)));
                }
            }
            self.steps.push(step);
        }
        self.partly_checked += usize::from(!is_whole);
        Ok(())
    }

    /// The operations in the order of the file, and the warnings.
    pub fn into_operations(
        mut self,
    ) -> Result<(impl Iterator<Item = Fields<'static>>, Vec<String>), ParseError> {
        let mut warnings = self.completeness()?;
        for (lease, base) in &self.revocations {
            let mut keys = self.leased.get(lease).cloned().unwrap_or_default();
            keys.sort();
            keys.dedup();
            // Whether a key still had the lease is not followed, so each may or may not go.
            self.steps.extend(keys.into_iter().map(|key| Step {
                key,
                returned: Value::Nil,
                ..base.clone()
            }));
        }
        self.steps.sort_by_key(|step| step.line);
        if self.partly_checked > 0 {
            warnings.push(format!(
                "{} of etcd's requests went beyond one key's present value (ranges, past revisions, conditions, transactions or leases), and only what they say of single keys was checked",
                self.partly_checked
            ));
        }
        let value_at = self.value_at;
        let fields = move |mut step: Step| {
            let old = step.expected.and_then(|revision| match revision {
                0 => Some(&NIL),
                _ => value_at.get(&(step.key.clone(), revision)),
            });
            if let Some(old) = old {
                (step.f, step.input) = ("cas", Value::from_iter([old.clone(), step.input]));
            }
            let mut fields = Fields::on_line(step.line);
            for (field, value) in [
                (Field::Process, &step.client),
                (Field::F, &step.f.into()),
                (Field::Key, &step.key),
                (Field::Input, &step.input),
                (Field::Output, &step.output),
                (Field::Call, &step.call),
                (Field::Return, &step.returned),
            ] {
                fields.set(field, value.into());
            }
            fields
        };
        Ok((self.steps.into_iter().map(fields), warnings))
    }

    /// etcd writes a file for each client, and one of them alone seems full of violations.
    fn completeness(&self) -> Result<Vec<String>, ParseError> {
        const ADVICE: &str = "check every client together: cat client-*/operations.json | lincheck";
        if self.latest_revision <= self.updates + 1 {
            return Ok(Vec::new());
        }
        let puts = self.steps.iter().filter(|step| step.f == "put");
        let written: HashSet<_> = puts.map(|step| &step.input).collect();
        let is_foreign = |step: &&Step| {
            step.f == "get" && step.output != Value::Nil && !written.contains(&step.output)
        };
        // A client takes a new number after each request that is not answered.
        let is_one_client = self.clients.len() <= self.unanswered + 1;
        match self.steps.iter().find(is_foreign).filter(|_| is_one_client) {
            Some(step) => Err(ParseError::at(
                step.line,
                format!("this reads what a client outside the file wrote; {ADVICE}"),
            )),
            None => Ok(vec![format!(
                "etcd reached revision {}, which takes more updates than the file has; {ADVICE}",
                self.latest_revision
            )]),
        }
    }
}
