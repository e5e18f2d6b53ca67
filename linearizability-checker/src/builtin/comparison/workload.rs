//! Random histories, made by running operations on plain objects that share no code with the
//! models. They are valid until one detail is changed.

use std::collections::{BTreeSet, VecDeque};

use quickcheck::{Arbitrary, Gen};
use serde_json::{Value as Json, json};

use crate::BuiltinModel;

#[derive(Clone, Copy, Debug)]
pub struct Draw {
    pub verb: u8,
    pub operands: [u8; 2],
    pub key: u8,
    pub call: u8,
    pub delay: u8,
    pub linger: u8,
    pub fate: u8,
}

impl Arbitrary for Draw {
    fn arbitrary(random: &mut Gen) -> Self {
        let [verb, a, b, key, call, delay, linger, fate] =
            std::array::from_fn(|_| u8::arbitrary(random));
        Self {
            verb,
            operands: [a, b],
            key,
            call,
            delay,
            linger,
            fate,
        }
    }
}

/// A small change that may or may not leave the history valid.
#[derive(Clone, Copy, Debug)]
pub enum Flaw {
    None,
    /// The operation takes effect some ticks before its call.
    Early(usize),
    /// The operation takes effect some ticks after its return.
    Late(usize),
    /// The operation is acknowledged and then forgotten.
    Lost(usize),
    Repeated(usize),
}

#[derive(Clone, Default)]
struct Objects {
    registers: [Option<u8>; 2],
    text: String,
    count: i64,
    held: bool,
    set: BTreeSet<u8>,
    queue: VecDeque<u8>,
}

/// What stays the same throughout one history.
#[derive(Clone, Copy, Debug)]
pub struct Style(pub u8);

impl Style {
    /// Whether to use the operations whose presence turns a model's hindsight off.
    pub fn all_verbs(self) -> bool {
        self.0 & 1 == 1
    }

    fn keys(self) -> u8 {
        if self.0 & 6 == 0 { 2 } else { 1 }
    }

    fn values(self) -> u8 {
        if self.0 & 8 == 0 { 3 } else { 12 }
    }

    /// Whether no two updates of a register write the same value, and a counter only grows.
    pub fn is_distinct(self) -> bool {
        self.0 & 32 == 32
    }

    fn one_unknown_in(self) -> u8 {
        if self.0 & 16 == 0 { 3 } else { 12 }
    }
}

impl Objects {
    /// The name, argument and result, or `None` for an operation that fails.
    fn run(
        &mut self,
        model: BuiltinModel,
        (index, draw): (usize, Draw),
        style: Style,
    ) -> Option<(&'static str, Json, Json)> {
        let [a, b] = draw.operands.map(|operand| operand % style.values());
        let fresh = |value| {
            if style.is_distinct() {
                index as u8
            } else {
                value
            }
        };
        let nil = Json::Null;
        Some(match (model, draw.verb % 6) {
            (BuiltinModel::CasRegister, 4 | 5) => {
                let old = if draw.verb % 6 == 4 {
                    self.registers[0]
                } else {
                    Some(a)
                };
                let swapped = self.registers[0] == old;
                self.registers[0] = if swapped {
                    Some(fresh(b))
                } else {
                    self.registers[0]
                };
                (swapped || style.all_verbs())
                    .then(|| ("cas", json!([old, fresh(b)]), json!(swapped)))?
            }
            (BuiltinModel::Register | BuiltinModel::CasRegister, 0 | 1 | 4) => {
                ("read", nil, json!(self.registers[0]))
            }
            (BuiltinModel::Register | BuiltinModel::CasRegister, _) => {
                self.registers[0] = Some(fresh(a));
                ("write", json!(fresh(a)), nil)
            }
            (BuiltinModel::MultiRegister, verb) => {
                let steps = [(verb & 1 == 1, a), (verb & 2 == 2, b)].map(|(writes, operand)| {
                    let register = &mut self.registers[usize::from(operand % 2)];
                    *register = if writes {
                        Some(fresh(operand / 2))
                    } else {
                        *register
                    };
                    json!([if writes { "w" } else { "r" }, operand % 2, *register])
                });
                ("txn", json!(steps), json!(steps))
            }
            (BuiltinModel::Kv, _) => self.run_kv(draw, a.to_string(), style)?,
            (BuiltinModel::Counter, 0 | 1) => ("read", nil, json!(self.count)),
            (BuiltinModel::Counter, _) => {
                let amount = i64::from(a) - i64::from(!style.is_distinct());
                self.count += amount;
                let reports = style.all_verbs() && b == 0;
                ("add", json!(amount), json!(reports.then_some(self.count)))
            }
            (BuiltinModel::Mutex, verb) => {
                let acquires = if verb < 4 { !self.held } else { self.held };
                let changed = std::mem::replace(&mut self.held, acquires) != acquires;
                (
                    if acquires { "acquire" } else { "release" },
                    nil,
                    json!(changed),
                )
            }
            (BuiltinModel::Set, 0 | 1) => ("read", nil, json!(self.set)),
            (BuiltinModel::Set, 2) => ("contains", json!(a), json!(self.set.contains(&a))),
            (BuiltinModel::Set, 3) if style.all_verbs() => {
                ("remove", json!(a), json!(self.set.remove(&a)))
            }
            (BuiltinModel::Set, _) => ("add", json!(a), json!(self.set.insert(a))),
            (BuiltinModel::Queue, 0..3) => ("dequeue", nil, json!(self.queue.pop_front())),
            (BuiltinModel::Queue, _) => {
                self.queue.push_back(a);
                ("enqueue", json!(a), nil)
            }
        })
    }

    fn run_kv(
        &mut self,
        draw: Draw,
        operand: String,
        style: Style,
    ) -> Option<(&'static str, Json, Json)> {
        let before = self.text.clone();
        let (name, argument, result, after) = match draw.verb % 10 {
            0..3 => ("get", Json::Null, json!(before), before),
            3 => ("put", json!(operand), Json::Null, operand),
            4 => (
                "delete",
                Json::Null,
                json!(!before.is_empty()),
                String::new(),
            ),
            5 if before == operand => ("cas", json!([operand, "1"]), json!(true), "1".into()),
            5 => ("cas", json!([operand, "1"]), json!(false), before),
            6 if style.all_verbs() => {
                let sum = if before.is_empty() {
                    1
                } else {
                    before.parse::<i64>().ok()?.checked_add(1)?
                };
                ("incr", Json::Null, json!(sum), sum.to_string())
            }
            _ => ("append", json!(operand), Json::Null, before + &operand),
        };
        self.text = after;
        Some((name, argument, result))
    }
}

/// A history file with timestamps, many of them equal. It is empty if every operation failed.
pub fn history(model: BuiltinModel, draws: &[Draw], style: Style, flaw: Flaw) -> String {
    let ticks = (draws.len() * 3 / 2 + 1).min(255) as u8;
    let mut timed: Vec<_> = draws
        .iter()
        .enumerate()
        .map(|(index, &draw)| {
            let call = i64::from(draw.call % ticks);
            let is_unknown = draw.fate % style.one_unknown_in() == 1;
            let point = call + i64::from(draw.delay % if is_unknown { 12 } else { 3 });
            let returned = point + i64::from(draw.linger % 3);
            let point = match flaw {
                Flaw::Early(flawed) if flawed == index => call - 3,
                Flaw::Late(flawed) if flawed == index => returned + 3,
                _ => point,
            };
            (point, index, draw, call, (!is_unknown).then_some(returned))
        })
        .collect();
    timed.sort_by_key(|&(point, index, ..)| (point, index));

    let mut objects = [Objects::default(), Objects::default()];
    let mut lines = vec![String::new(); draws.len()];
    for (_, index, draw, call, returned) in timed {
        let key = draw.key % style.keys();
        let object = &mut objects[usize::from(key)];
        let before = object.clone();
        let Some((f, input, output)) = object.run(model, (index, draw), style) else {
            continue;
        };
        match flaw {
            Flaw::Lost(flawed) if flawed == index => *object = before,
            Flaw::Repeated(flawed) if flawed == index => {
                drop(object.run(model, (index, draw), style))
            }
            _ if returned.is_none() && draw.linger % 2 == 1 => *object = before,
            _ => {}
        }
        lines[index] = json!({"f": f, "key": key, "input": input, "output": output, "call": call, "return": returned}).to_string();
    }
    lines.join("\n")
}
