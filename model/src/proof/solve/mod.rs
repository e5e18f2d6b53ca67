//! `leasehold-model prove`: discharging the obligations, and showing that they could fail.

mod obligations;
mod solver;

use super::broken::{self, Broken};
use super::logic::theory::Theory;
use super::{SHIPPED, broken_theory};
use crate::parallel::in_order;
use obligations::{Obligation, Premises};
use serde_json::json;
use solver::{Answer, Solver};
use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::LazyLock;
use std::time::Instant;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Try only the obligations, actions and broken rules whose names contain this
    #[arg(long, value_name = "TEXT", default_value = "")]
    only: String,
    /// Try the proof with this broken rule, and nothing else
    #[arg(long, value_name = "NAME")]
    broken: Option<String>,
    /// Use one solver, and not both
    #[arg(long)]
    solver: Option<Solver>,
    /// Count a problem as unknown after this many seconds
    #[arg(long, value_name = "N", default_value_t = 120, value_parser = clap::value_parser!(u32).range(1..=86_400))]
    seconds: u32,
    /// Keep each problem in this directory, as SMT-LIB
    #[arg(long, value_name = "DIR")]
    dump: Option<PathBuf>,
    /// End with the counts as one line of JSON
    #[arg(long)]
    json: bool,
}

/// How many of some problems had the answer that they should.
#[derive(Clone, Copy, Default)]
struct Score {
    tried: usize,
    passed: usize,
}

/// Whether every problem had the answer that it should. `tour` runs the real code, and says which
/// actions it took.
pub(crate) fn run(
    args: &Args,
    tour: fn() -> BTreeSet<&'static str>,
) -> Result<bool, Box<dyn std::error::Error>> {
    let began = Instant::now();
    let theory = match &args.broken {
        Some(name) => broken_theory(name).ok_or(format!("no broken rule is called {name:?}"))?,
        None => &SHIPPED,
    };
    if let Some(directory) = &args.dump {
        std::fs::create_dir_all(directory).map_err(|e| format!("{}: {e}", directory.display()))?;
    }
    let mut all = obligations::all(theory);
    all.retain(|obligation| obligation.name().contains(&args.only));
    let proved = score(&all, |&obligation| args.prove(theory, obligation))?;
    let is_chosen = |name: &str| args.broken.is_none() && name.contains(&args.only);
    let actions = Vec::from_iter(theory.actions.iter().filter(|a| is_chosen(&a.name)));
    let taken = LazyLock::new(tour);
    let reached = score(&actions, |action| {
        if !taken.contains(action.name.as_str()) {
            writeln!(
                io::stdout(),
                "FAILED reached/{}: no run takes it",
                action.name
            )?;
            return Ok(false);
        }
        let problem = obligations::enabled(theory, action);
        args.satisfy(&format!("enabled/{}", action.name), &problem)
    })?;
    let rules = Vec::from_iter(broken::ALL.iter().filter(|rule| is_chosen(rule.name)));
    let refuted = score(&rules, |rule| args.refute(rule))?;
    let scores = [proved, reached, refuted];
    if scores.iter().all(|score| score.tried == 0) {
        return Err(format!("nothing has {:?} in its name", args.only).into());
    }
    let (mut out, seconds) = (io::stdout(), began.elapsed().as_secs());
    let solvers = Vec::from_iter(args.solvers().map(Solver::name));
    if args.json {
        let counts = json!({
            "obligations": proved.tried, "proved": proved.passed,
            "actions": reached.tried, "reached": reached.passed,
            "mutants": refuted.tried, "refuted": refuted.passed,
            "conjuncts": theory.conjuncts().count(), "theorems": theory.theorems.len(),
            "solvers": solvers, "seconds": seconds,
        });
        writeln!(out, "{counts}")?;
    } else {
        let by = format!("obligations proved by {}", solvers.join(" and "));
        for (score, what) in scores
            .iter()
            .zip([&by, "actions reached", "broken rules refuted"])
        {
            writeln!(out, "{} of {} {what}", score.passed, score.tried)?;
        }
        writeln!(out, "in {seconds} s")?;
    }
    Ok(scores.iter().all(|score| score.passed == score.tried))
}

/// Tries every item, on several cores.
fn score<T: Sync>(items: &[T], test: impl Fn(&T) -> io::Result<bool> + Sync) -> io::Result<Score> {
    let mut score = Score::default();
    in_order(items, test, |_, has_passed| {
        score.tried += 1;
        has_passed.map(|has_passed| score.passed += usize::from(has_passed))
    })?;
    Ok(score)
}

impl Args {
    fn solvers(&self) -> impl Iterator<Item = Solver> {
        let is_wanted = |&solver: &Solver| self.solver.is_none_or(|only| only == solver);
        Solver::BOTH.into_iter().filter(is_wanted)
    }

    fn keep(&self, name: &str, problem: &str) -> io::Result<()> {
        let file = |directory: &PathBuf| directory.join(name.replace('/', ".") + ".smt2");
        (self.dump.as_ref()).map_or(Ok(()), |directory| std::fs::write(file(directory), problem))
    }

    /// Each solver must find the denial unsatisfiable.
    fn prove(&self, theory: &Theory, obligation: Obligation) -> io::Result<bool> {
        let (name, claims) = (obligation.name(), obligation.claims());
        let problem = obligation.denial(theory, &claims, Premises::Needed);
        self.keep(&name, &problem)?;
        for solver in self.solvers() {
            let verdict = match solver.solve(&problem, self.seconds)? {
                Answer::Unsat => continue,
                Answer::Unknown => "gives no answer".to_owned(),
                Answer::Sat => self.blame(theory, obligation, solver)?,
            };
            writeln!(io::stdout(), "FAILED {name}: {} {verdict}", solver.name())?;
            return Ok(false);
        }
        Ok(true)
    }

    /// Says which claim of a failed obligation can be false.
    fn blame(&self, theory: &Theory, obligation: Obligation, solver: Solver) -> io::Result<String> {
        for claim in obligation.claims() {
            let problem = obligation.denial(theory, &[claim], Premises::Needed);
            if solver.solve(&problem, self.seconds)? == Answer::Sat {
                let words = Vec::from_iter(claim.name.split_whitespace());
                return Ok(format!("has a counterexample to {}", words.join(" ")));
            }
        }
        Ok("has a counterexample".to_owned())
    }

    /// One solver's model is enough. cvc5 finds them much sooner.
    fn satisfy(&self, name: &str, problem: &str) -> io::Result<bool> {
        self.keep(name, problem)?;
        let solver = self.solver.unwrap_or(Solver::Cvc5);
        let verdict = match solver.solve(problem, self.seconds)? {
            Answer::Sat => return Ok(true),
            Answer::Unsat => "shows that there is no such state",
            Answer::Unknown => "gives no answer",
        };
        writeln!(io::stdout(), "FAILED {name}: {} {verdict}", solver.name())?;
        Ok(false)
    }

    fn refute(&self, rule: &Broken) -> io::Result<bool> {
        let theory = broken_theory(rule.name).expect("it is one of them");
        let mut all = obligations::all(theory).into_iter();
        let obligation = all.find(|each| each.name() == rule.breaks);
        let obligation = obligation.expect("a test checks the names");
        let problem = obligation.denial(theory, &obligation.claims(), Premises::All);
        self.satisfy(&format!("broken/{}", rule.name), &problem)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_broken_rule_changes_the_obligation_that_it_is_said_to_break() {
        let text = |theory, name| {
            let mut all = obligations::all(theory).into_iter();
            let obligation = all.find(|each| each.name() == name).expect(name);
            obligation.denial(theory, &obligation.claims(), Premises::All)
        };
        for rule in broken::ALL {
            let theory = broken_theory(rule.name).unwrap();
            let is_changed = text(theory, rule.breaks) != text(&SHIPPED, rule.breaks);
            assert!(is_changed, "{}", rule.name);
        }
    }
}
