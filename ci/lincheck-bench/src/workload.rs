//! Makes histories as JSON Lines events, by running random operations on a real object at random
//! points between their calls and returns. They are linearizable unless a violation is planted.

use std::collections::HashMap;
use std::io::{self, Write};

use fastrand::Rng;
use serde_json::{Value, json};

/// A process number that no client has.
const PLANTER: u64 = 1_000_000_000;
/// A value that no client writes.
const PLANTED: i64 = -1;
const REGISTERS: u64 = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Object {
    /// Half the operations read; of the others, three in ten compare and set.
    Register,
    /// One to three reads and writes of five registers.
    Transactions,
    /// Half the operations read, and the others add 1 to 5.
    Counter,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Plant {
    Nothing,
    /// After this percentage of the calls, a read of a value that has been replaced.
    StaleRead(u64),
    /// At the end, writes of 2 and reads of 1, once more than the unknown updates can excuse.
    TooManyStaleReads,
}

#[derive(Clone, Copy)]
pub struct Workload {
    pub object: Object,
    pub operations: u64,
    pub clients: usize,
    pub keys: u64,
    /// How many values are written. If `None`, no two writes have the same.
    pub values: Option<u64>,
    /// The percentage that time out. Half of those take effect.
    pub timeouts: u64,
    pub plant: Plant,
}

#[derive(Clone)]
struct Call {
    f: &'static str,
    key: u64,
    value: Value,
}

enum Client {
    Idle,
    Calling(Call),
    Returning(&'static str, Call),
}

struct Run<W> {
    workload: Workload,
    random: Rng,
    out: W,
    /// By key, or by register for transactions.
    held: HashMap<u64, i64>,
    calls: u64,
    /// Updates that timed out and might write a 1.
    excuses: usize,
}

impl Workload {
    pub fn write(self, seed: u64, out: impl Write) -> io::Result<()> {
        let mut run = Run {
            workload: self,
            random: Rng::with_seed(seed),
            out,
            held: HashMap::new(),
            calls: 0,
            excuses: 0,
        };
        let mut clients: Vec<_> = (0..self.clients as u64)
            .map(|id| (id, Client::Idle))
            .collect();
        while run.calls < self.operations
            || clients
                .iter()
                .any(|(_, client)| !matches!(client, Client::Idle))
        {
            let (process, client) = &mut clients[run.random.usize(..self.clients)];
            *client = run.step(process, std::mem::replace(client, Client::Idle))?;
        }
        if self.plant == Plant::TooManyStaleReads {
            for _ in 0..=run.excuses {
                run.plant(&[("write", 2), ("read", 1)])?;
            }
        }
        run.out.flush()
    }
}

impl<W: Write> Run<W> {
    fn step(&mut self, process: &mut u64, client: Client) -> io::Result<Client> {
        Ok(match client {
            Client::Idle if self.calls == self.workload.operations => Client::Idle,
            Client::Idle => {
                self.calls += 1;
                let call = self.draw();
                self.emit(*process, "invoke", &call)?;
                if matches!(self.workload.plant, Plant::StaleRead(at) if self.calls == self.workload.operations * at / 100)
                {
                    self.plant_stale_read()?;
                }
                Client::Calling(call)
            }
            Client::Calling(call) if self.random.u64(..100) < self.workload.timeouts => {
                self.excuses += usize::from(call.value == 1 || call.value[1] == 1);
                if self.random.bool() {
                    self.perform(&call);
                }
                Client::Returning("info", call)
            }
            Client::Calling(call) => match self.perform(&call) {
                Some(value) => Client::Returning("ok", Call { value, ..call }),
                None => Client::Returning("fail", call),
            },
            Client::Returning(outcome, call) => {
                self.emit(*process, outcome, &call)?;
                if outcome == "info" {
                    *process += self.workload.clients as u64;
                }
                Client::Idle
            }
        })
    }

    fn draw(&mut self) -> Call {
        let key = self.random.u64(..self.workload.keys);
        let (f, value) = match self.workload.object {
            Object::Transactions => {
                let mut registers = Vec::from_iter(0..REGISTERS);
                self.random.shuffle(&mut registers);
                registers.truncate(self.random.usize(1..=3));
                let step = |register| match self.random.bool() {
                    true => json!(["read", register, null]),
                    false => json!(["write", register, self.draw_value()]),
                };
                ("txn", registers.into_iter().map(step).collect())
            }
            _ if self.random.bool() => ("read", Value::Null),
            Object::Counter => ("add", json!(self.random.u64(1..=5))),
            Object::Register if self.random.u64(..10) < 3 => {
                let old = self.held.get(&key).copied().unwrap_or(0);
                ("cas", json!([old, self.draw_value()]))
            }
            Object::Register => ("write", json!(self.draw_value())),
        };
        Call { f, key, value }
    }

    fn draw_value(&mut self) -> u64 {
        let values = self.workload.values;
        values.map_or(self.calls, |values| self.random.u64(..values))
    }

    /// The value that it completes with, or `None` if it fails.
    fn perform(&mut self, &Call { f, key, ref value }: &Call) -> Option<Value> {
        let held = self.held.get(&key).copied();
        let new = match f {
            "read" if self.workload.object == Object::Counter => {
                return Some(json!(held.unwrap_or(0)));
            }
            "read" => return Some(json!(held)),
            "txn" => {
                let step = |step: &Value| {
                    let f = if step[0] == "read" { "read" } else { "write" };
                    let (key, value) = (step[1].as_u64()?, step[2].clone());
                    Some(json!([f, key, self.perform(&Call { f, key, value })?]))
                };
                return value.as_array()?.iter().map(step).collect();
            }
            "add" => held.unwrap_or(0) + value.as_i64()?,
            "cas" => value[1].as_i64().filter(|_| held == value[0].as_i64())?,
            _ => value.as_i64()?,
        };
        self.held.insert(key, new);
        Some(value.clone())
    }

    fn plant_stale_read(&mut self) -> io::Result<()> {
        if self.workload.object == Object::Counter {
            let count = self.held.get(&0).copied().unwrap_or(0);
            self.held.insert(0, count + 1);
            self.plant(&[("read", count), ("add", 1), ("read", count)])
        } else {
            self.held.insert(0, 0);
            self.plant(&[("write", PLANTED), ("write", 0), ("read", PLANTED)])
        }
    }

    /// Records operations on key 0, one after another.
    fn plant(&mut self, operations: &[(&'static str, i64)]) -> io::Result<()> {
        for &(f, value) in operations {
            for (kind, value) in [
                ("invoke", (f != "read").then_some(value)),
                ("ok", Some(value)),
            ] {
                let (f, value) = match self.workload.object {
                    Object::Transactions => ("txn", json!([[f, 0, value]])),
                    _ => (f, json!(value)),
                };
                self.emit(PLANTER, kind, &Call { f, key: 0, value })?;
            }
        }
        Ok(())
    }

    fn emit(&mut self, process: u64, kind: &str, Call { f, key, value }: &Call) -> io::Result<()> {
        write!(
            self.out,
            r#"{{"process": {process}, "type": "{kind}", "f": "{f}", "#
        )?;
        if self.workload.object == Object::Register {
            write!(self.out, r#""key": "k{key}", "#)?;
        }
        writeln!(
            self.out,
            r#""value": {}}}"#,
            value.to_string().replace(',', ", ")
        )
    }
}
