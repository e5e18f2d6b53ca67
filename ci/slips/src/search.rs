//! One run of `leasehold-model check` on some scenarios, within limits, and what it means.

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::path::Path;
use std::process::{Command, Output};
use std::time::Instant;

const MAX_MEMORY_KIB: u64 = 2 << 20;
/// The unmutated model is far within this on every scenario.
const MAX_CPU_SECONDS: u64 = 600;
/// A slip may take this many times as long as the unmutated model.
const PATIENCE: f64 = 10.0;
/// A random path may never end, and giving up on one claims nothing.
const SAMPLED_PATIENCE: f64 = 1.5;
const PANIC_STATUS: i32 = 101;
const REFUSAL_STATUS: i32 = 2;

/// The properties that only say that something good happens. The model names them so.
const PROGRESS: &[&str] = &[
    "non-conflicting-reads-do-not-block",
    "operations-end",
    "reads-are-local",
    "recovers",
];
const TIE: &[&str] = &["follows-proof", "proof-invariant"];

/// How much of a scenario is searched. Whatever a part shows, the whole shows too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Extent {
    /// The first states, in the order of the whole search.
    States(u64),
    /// Random paths through the same states.
    Steps(u64),
    Whole,
}

/// So few that only a step or a prelude with no end can use up a limit on them.
pub const FIRST_STATES: Extent = Extent::States(100);

/// Why `check` fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Safety,
    /// A step that the proof does not allow, or a state outside its invariant.
    Tie,
    Progress,
    /// A panic, or a scenario that the model can no longer set up.
    Panic,
    /// A search that finished and never reached one of its goals.
    Goal,
    /// The first few states exhaust the limit on time or memory.
    Runaway,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Catch {
    pub kind: Kind,
    pub detail: String,
    pub scenario: String,
    pub extent: Extent,
}

/// What a search does with no slip on.
#[derive(Clone, Serialize, Deserialize)]
pub struct Baseline {
    pub states: u64,
    pub seconds: f64,
    /// The slips at sites that it reaches. With any other, it is the very same search.
    pub reached: BTreeSet<usize>,
}

/// A line of `check --json`.
#[derive(Deserialize)]
struct Report {
    scenario: String,
    exhausted: bool,
    unique_states: Option<u64>,
    violations: Vec<String>,
    unreached: Vec<String>,
}

/// Those that it printed, which are in the order of the scenarios.
fn reports(output: &Output) -> Result<Vec<Report>> {
    let lines = serde_json::Deserializer::from_slice(&output.stdout).into_iter();
    (lines.collect::<Result<_, _>>()).context("reading the output of `check`")
}

/// The scenarios that `check` runs when it is given none.
pub fn scenarios(model: &Path) -> Result<Vec<String>> {
    let first_states = Search {
        model,
        scenarios: &[],
        extent: Extent::States(1),
    };
    let output = first_states.run(None, MAX_CPU_SECONDS)?;
    let errors = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.code() == Some(1), "`check` fails: {errors}");
    Ok(reports(&output)?.into_iter().map(|r| r.scenario).collect())
}

pub struct Search<'a> {
    pub model: &'a Path,
    pub scenarios: &'a [&'a str],
    pub extent: Extent,
}

impl Search<'_> {
    pub fn baseline(&self) -> Result<Baseline> {
        let (began, output) = (Instant::now(), self.run(None, MAX_CPU_SECONDS)?);
        if let Some(catch) = self.verdict(&output)? {
            bail!("the model fails with no slip on: {catch:?}");
        }
        let status = output.status;
        ensure!(status.code().is_some(), "{:?}: {status}", self.scenarios);
        let mut reached = BTreeSet::new();
        for line in String::from_utf8_lossy(&output.stderr).lines() {
            if let Some(slips) = line.strip_prefix("reached ") {
                reached.extend(serde_json::from_str::<Vec<usize>>(slips)?);
            }
        }
        let reports = reports(&output)?;
        Ok(Baseline {
            states: reports.iter().filter_map(|r| r.unique_states).sum(),
            seconds: began.elapsed().as_secs_f64(),
            reached,
        })
    }

    /// `usual_seconds` is how long it takes with no slip on.
    pub fn with_slip(&self, number: usize, usual_seconds: f64) -> Result<Option<Catch>> {
        let is_sampled = matches!(self.extent, Extent::Steps(_));
        let patience = if is_sampled {
            SAMPLED_PATIENCE
        } else {
            PATIENCE
        };
        let seconds = 1 + (usual_seconds * patience).ceil() as u64;
        self.verdict(&self.run(Some(number), seconds.min(MAX_CPU_SECONDS))?)
    }

    fn run(&self, slip: Option<usize>, cpu_seconds: u64) -> Result<Output> {
        let limits =
            format!("ulimit -c 0 && ulimit -d {MAX_MEMORY_KIB} && ulimit -t {cpu_seconds}");
        let mut command = Command::new("sh");
        command.args(["-c", &format!("{limits} && exec \"$@\""), "sh"]);
        command.arg(self.model).args(["check", "--json", "--quiet"]);
        command.args(self.scenarios);
        match self.extent {
            Extent::States(most) => command.arg(format!("--max-states={most}")),
            Extent::Steps(most) => command.args(["--sample=1", &format!("--max-states={most}")]),
            Extent::Whole => &mut command,
        };
        command.env("RUST_BACKTRACE", "0").env_remove("SLIP");
        command.envs(slip.map(|number| ("SLIP", number.to_string())));
        Ok(command.output()?)
    }

    fn verdict(&self, output: &Output) -> Result<Option<Catch>> {
        let (reports, errors) = (reports(output)?, String::from_utf8_lossy(&output.stderr));
        let unfinished = self.scenarios.get(reports.len()).copied();
        let catch = |scenario: &str, (kind, detail)| Catch {
            kind,
            detail,
            scenario: scenario.into(),
            extent: self.extent,
        };
        let failed = (reports.iter()).find_map(|it| Some(catch(&it.scenario, failure(it)?)));
        let end = match output.status.code() {
            Some(0 | 1) => None,
            Some(PANIC_STATUS) => {
                let mut lines = errors.lines().skip_while(|line| !line.contains("panicked"));
                Some((Kind::Panic, lines.nth(1).unwrap_or_default().into()))
            }
            Some(REFUSAL_STATUS) => Some((Kind::Panic, errors.trim().into())),
            Some(status) => bail!("`check` exits with {status}: {errors}"),
            None if self.extent == FIRST_STATES => Some((Kind::Runaway, output.status.to_string())),
            // The slip may only have added states, or a cycle for a random path to stay in.
            None => None,
        };
        Ok(failed.or_else(|| Some(catch(unfinished?, end?))))
    }
}

fn failure(report: &Report) -> Option<(Kind, String)> {
    match report.violations.first().cloned() {
        Some(property) if TIE.contains(&&*property) => Some((Kind::Tie, property)),
        Some(property) if PROGRESS.contains(&&*property) => Some((Kind::Progress, property)),
        Some(property) => Some((Kind::Safety, property)),
        None if report.exhausted => Some((Kind::Goal, report.unreached.first()?.clone())),
        None => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_search_that_is_cut_short_catches_nothing() {
        let missing_a_goal = |exhausted| Report {
            scenario: "cht".into(),
            exhausted,
            unique_states: Some(1),
            violations: Vec::new(),
            unreached: vec!["a goal".into()],
        };
        assert_eq!(failure(&missing_a_goal(false)), None);
        let caught = Some((Kind::Goal, "a goal".into()));
        assert_eq!(failure(&missing_a_goal(true)), caught);
    }
}
