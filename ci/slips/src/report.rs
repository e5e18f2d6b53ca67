//! The verdicts, counted, and whether they and `survivors.txt` agree.

use crate::build::Build;
use crate::search::{Catch, Kind};
use crate::slip::{Family, Slip};
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

#[derive(Default, Serialize)]
pub struct Report {
    viable: usize,
    unviable: usize,
    all: Tally,
    families: BTreeMap<Family, Tally>,
    pub failures: Vec<Failure>,
}

#[derive(Default, Serialize)]
struct Tally {
    tried: usize,
    caught: BTreeMap<Kind, usize>,
    excused: usize,
    unexcused: usize,
}

#[derive(Serialize)]
pub struct Failure {
    problem: &'static str,
    slip: String,
}

impl Report {
    pub fn new(build: &Build, excused: &BTreeSet<String>) -> Self {
        let names: BTreeSet<_> = build.slips.iter().map(Slip::name).collect();
        let stale = excused.difference(&names).map(|name| Failure {
            problem: "survivors.txt names a slip that does not exist",
            slip: name.clone(),
        });
        Self {
            viable: build.slips.len(),
            unviable: build.unviable,
            failures: stale.collect(),
            ..Self::default()
        }
    }

    pub fn add(&mut self, slip: &Slip, catch: Option<&Catch>, is_excused: bool) {
        for tally in [&mut self.all, self.families.entry(slip.family).or_default()] {
            tally.tried += 1;
            match catch {
                Some(catch) => *tally.caught.entry(catch.kind).or_default() += 1,
                None if is_excused => tally.excused += 1,
                None => tally.unexcused += 1,
            }
        }
        let problem = match (catch.map(|catch| catch.kind), is_excused) {
            (None, false) => "it survives, and survivors.txt does not say why it may",
            (Some(Kind::Safety), true) => "survivors.txt calls it harmless, and it breaks safety",
            _ => return,
        };
        let slip = slip.name();
        self.failures.push(Failure { problem, slip });
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (viable, unviable) = (self.viable, self.unviable);
        writeln!(f, "{viable} slips compile, and {unviable} more do not.")?;
        let families = (self.families.iter()).map(|(family, tally)| (format!("{family:?}"), tally));
        for (name, tally) in families.chain([("All".into(), &self.all)]) {
            let (tried, caught) = (tally.tried, &tally.caught);
            write!(f, "{name:17}{tried:5} tried; caught by {caught:?}; ")?;
            writeln!(f, "{} excused, {} not", tally.excused, tally.unexcused)?;
        }
        (self.failures.iter()).try_for_each(|it| writeln!(f, "FAILED: {}: {}", it.problem, it.slip))
    }
}
