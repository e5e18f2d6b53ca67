//! The histories that are measured, and what is asked of `lincheck` on each.

use std::fmt;

use crate::workload::Object::{self, Counter, Register, Transactions};
use crate::workload::Plant::{self, Nothing, StaleRead, TooManyStaleReads};
use crate::workload::Workload;

pub struct Row {
    pub workload: Workload,
    /// The most wall time that any seed may take.
    pub seconds: Option<f64>,
    /// The least ratio of the peer's wall time to ours.
    pub ratio: Option<f64>,
}

fn row(object: Object, operations: u64, clients: usize) -> Row {
    Row {
        workload: Workload {
            object,
            operations,
            clients,
            keys: 1,
            values: None,
            timeouts: 0,
            plant: Nothing,
        },
        seconds: None,
        ratio: None,
    }
}

pub fn all() -> Vec<Row> {
    let transactions = |clients| {
        row(Transactions, 5000, clients)
            .five_values()
            .timeouts()
            .within(2.0)
            .ahead(1.0)
    };
    vec![
        transactions(5),
        transactions(5).with(StaleRead(90)),
        transactions(10),
        transactions(10).with(StaleRead(10)),
        transactions(10).with(StaleRead(50)),
        transactions(10).with(StaleRead(90)),
        row(Register, 1_000_000, 50).keys(1000).ahead(3.0),
        row(Register, 5000, 100).within(10.0),
        row(Register, 5000, 100)
            .timeouts()
            .with(StaleRead(90))
            .within(10.0),
        row(Counter, 5000, 30).within(10.0),
        row(Counter, 5000, 30).timeouts().within(10.0),
        row(Counter, 5000, 30).with(StaleRead(90)).within(10.0),
        row(Register, 100_000, 5),
        row(Register, 1_000_000, 5).with(StaleRead(90)),
        row(Register, 5000, 30).five_values(),
        row(Register, 5000, 20)
            .five_values()
            .with(TooManyStaleReads),
        row(Register, 1000, 5)
            .five_values()
            .timeouts()
            .with(TooManyStaleReads),
    ]
}

impl Row {
    fn keys(mut self, keys: u64) -> Self {
        self.workload.keys = keys;
        self
    }

    fn five_values(mut self) -> Self {
        self.workload.values = Some(5);
        self
    }

    fn timeouts(mut self) -> Self {
        self.workload.timeouts = 5;
        self
    }

    fn with(mut self, plant: Plant) -> Self {
        self.workload.plant = plant;
        self
    }

    fn within(mut self, seconds: f64) -> Self {
        self.seconds = Some(seconds);
        self
    }

    fn ahead(mut self, ratio: f64) -> Self {
        self.ratio = Some(ratio);
        self
    }

    pub fn verdict(&self) -> &'static str {
        match self.workload.plant {
            Nothing => "linearizable",
            _ => "not-linearizable",
        }
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let workload = self.workload;
        let object = match workload.object {
            Register => "Register",
            Transactions => "Transactions",
            Counter => "Counter",
        };
        write!(
            f,
            "{object}: {} ops, {} clients",
            workload.operations, workload.clients
        )?;
        if workload.keys > 1 {
            write!(f, ", {} keys", workload.keys)?;
        }
        if let Some(values) = workload.values {
            write!(f, ", {values} values")?;
        }
        if workload.timeouts > 0 {
            write!(f, ", {}% timeouts", workload.timeouts)?;
        }
        match workload.plant {
            Nothing => Ok(()),
            StaleRead(at) => write!(f, ", stale read at {at}%"),
            TooManyStaleReads => write!(f, ", too many stale reads"),
        }
    }
}
