//! Compares the search with brute force, for every model and with each optimisation on and off.

mod brute_force;
mod scouting;
mod workload;

use std::collections::HashSet;
use std::sync::atomic::{AtomicUsize, Ordering};

use quickcheck::{Arbitrary, Gen, QuickCheck, TestResult};

use super::translate::{Context, Job, Object, Solve, Task};
use crate::search::Tuning;
use crate::{
    BuiltinModel, ClientId, History, Interpretation, Model, Operation, Options, Time,
    UpdateResults, Value, Verdict,
};
use crate::{check, check_with, verify};
use workload::{Draw, Flaw, Style};

/// Everything on, everything off, each alone on and each alone off, these without the scout and with
/// a beam so narrow that short histories need rewinding and merging; then plain backtracking first,
/// the scout first, and no patience.
fn tunings() -> Vec<Tuning> {
    let singles = (0..8).flat_map(|bit| [1 << bit, !(1 << bit)]);
    let tuning = |switches: u8| {
        let [
            eager_reads,
            hidden_writes,
            symmetry,
            dominance,
            only_when_needed,
            beam,
            merging,
            hindsight,
        ] = std::array::from_fn(|bit| switches >> bit & 1 == 1);
        let (width, stride, first_share, patience) = (1, 1, 10, u64::MAX);
        Tuning {
            eager_reads,
            hidden_writes,
            symmetry,
            dominance,
            only_when_needed,
            beam,
            merging,
            hindsight,
            width,
            stride,
            first_share,
            patience,
            scouting: false,
            ..Tuning::default()
        }
    };
    let impatient = Tuning {
        patience: 0,
        ..tuning(u8::MAX)
    };
    let calm = Tuning {
        calm_from: 0,
        ..Tuning::default()
    };
    let switched = [0, u8::MAX].into_iter().chain(singles).map(tuning);
    [Tuning::default()]
        .into_iter()
        .chain(switched)
        .chain([calm, scouting::scout_first(), impatient])
        .collect()
}

#[derive(Clone, Debug)]
struct Case<const MAX_OPERATIONS: usize> {
    draws: Vec<Draw>,
    style: Style,
    flaw: Flaw,
}

impl<const MAX_OPERATIONS: usize> Arbitrary for Case<MAX_OPERATIONS> {
    fn arbitrary(random: &mut Gen) -> Self {
        let at = usize::from(u8::arbitrary(random)) % MAX_OPERATIONS;
        let flaws = [
            Flaw::None,
            Flaw::Early(at),
            Flaw::Late(at),
            Flaw::Lost(at),
            Flaw::Lost(at),
            Flaw::Repeated(at),
        ];
        let flaw = *random.choose(&flaws).unwrap();
        let length = MAX_OPERATIONS - usize::from(u8::arbitrary(random) % 3);
        Self {
            draws: (0..length).map(|_| Draw::arbitrary(random)).collect(),
            style: Style(u8::arbitrary(random)),
            flaw,
        }
    }

    fn shrink(&self) -> Box<dyn Iterator<Item = Self>> {
        let (style, flaw) = (self.style, self.flaw);
        Box::new(
            self.draws
                .shrink()
                .map(move |draws| Self { draws, style, flaw }),
        )
    }
}

/// `LINCHECK_SEED` and `LINCHECK_SCALE` vary and lengthen a run.
fn run<C: Arbitrary + std::fmt::Debug>(cases: u64, property: fn(C) -> TestResult) {
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let cases = cases * setting("LINCHECK_SCALE", 1);
    let random = Gen::from_size_and_seed(100, setting("LINCHECK_SEED", 1));
    QuickCheck::new()
        .rng(random)
        .tests(cases)
        .max_tests(5 * cases)
        .min_tests_passed(cases)
        .quickcheck(property);
}

/// The first operation that cannot be placed and the states at that point, if there is one.
struct BruteForce;

impl Job for BruteForce {
    type Result = Option<(usize, HashSet<Value>)>;

    fn run<O: Object>(self, task: Task<O>) -> Self::Result {
        let furthest = brute_force::furthest(&task.plain, &task.history);
        assert_eq!(
            check(&task.plain, &task.history).is_linearizable(),
            furthest.is_none()
        );
        furthest.map(|furthest| {
            (
                furthest.missing.2,
                furthest
                    .states
                    .iter()
                    .map(|state| task.plain.0.show(state))
                    .collect(),
            )
        })
    }
}

fn solve<J: Job>(model: BuiltinModel, history: &History, hindsight: bool, job: J) -> J::Result {
    model
        .solve(
            &Context {
                history,
                model,
                interpretation: &Interpretation {
                    update_results: (model == BuiltinModel::Counter)
                        .then_some(UpdateResults::After),
                    ..Interpretation::default()
                },
                hindsight,
            },
            job,
        )
        .unwrap()
}

/// `Solve` replays each order that it finds, so only the verdicts are left to compare.
fn search(model: BuiltinModel, history: &History, tuning: Tuning) -> Verdict<Value> {
    solve(
        model,
        history,
        tuning.hindsight,
        Solve(&Options {
            tuning,
            ..Options::default()
        }),
    )
}

static VIOLATIONS: [AtomicUsize; 8] = [const { AtomicUsize::new(0) }; 8];

fn agrees_with_brute_force<const MODEL: usize>(case: Case<8>) -> TestResult {
    let model = BuiltinModel::ALL[MODEL];
    let text = workload::history(model, &case.draws, case.style, case.flaw);
    if text.trim().is_empty() {
        return TestResult::discard();
    }
    let history = History::parse(text.as_bytes()).unwrap();
    let expected = solve(model, &history, false, BruteForce);
    assert!(
        expected.is_none() || !matches!(case.flaw, Flaw::None),
        "the model refuses a real run:\n{text}"
    );
    VIOLATIONS[MODEL].fetch_add(expected.is_some().into(), Ordering::Relaxed);
    for tuning in tunings() {
        let verdict = search(model, &history, tuning);
        let agrees = match (&verdict, &expected) {
            (Verdict::Linearizable(_), None) => true,
            // With two keys in violation, either may be the first to be decided.
            (Verdict::NotLinearizable(_), Some(_)) if history.keys.values().len() > 1 => true,
            (Verdict::NotLinearizable(found), Some(_)) if !found.is_first => {
                tuning.patience == 0 || tuning.head_start > 0
            }
            (Verdict::NotLinearizable(found), Some((operation, states))) => {
                // Hindsight leaves out the states that only unseen updates of unknown outcome lead to.
                let claims_all = found.states_are_complete && !tuning.hindsight;
                found.operation == *operation
                    && !found.states.is_empty()
                    && found.states.iter().all(|state| states.contains(state))
                    && (!claims_all || found.states.len() == states.len())
            }
            _ => false,
        };
        assert!(
            agrees,
            "{tuning:?} gave {verdict:?}, brute force {expected:?}, on\n{text}"
        );
    }
    TestResult::passed()
}

/// Too long for brute force, so the reference is the search with no shortcut but dominance.
fn agrees_on_longer_histories<const MODEL: usize>(case: Case<28>) -> TestResult {
    let model = BuiltinModel::ALL[MODEL];
    let style = Style(case.style.0 | 16 | 2);
    let text = workload::history(model, &case.draws, style, case.flaw);
    let Ok(history) = History::parse(text.as_bytes()) else {
        return TestResult::discard();
    };
    // A history is discarded if its orders of appends or enqueues are too many for the reference.
    let all = tunings();
    let reference = Options {
        tuning: Tuning {
            dominance: true,
            ..all[1]
        },
        ..Options::default()
    }
    .memory(1 << 20);
    let expected = solve(model, &history, false, Solve(&reference));
    if matches!(expected, Verdict::GaveUp(_)) {
        return TestResult::discard();
    }
    for tuning in [all[0], all[2]]
        .into_iter()
        .chain(all[all.len() - 3..].iter().copied())
    {
        let verdict = search(model, &history, tuning);
        let agrees = match (&verdict, &expected) {
            (Verdict::NotLinearizable(found), Verdict::NotLinearizable(first)) => {
                found.operation == first.operation || !found.is_first
            }
            _ => verdict.is_linearizable() && expected.is_linearizable(),
        };
        assert!(
            agrees,
            "{tuning:?} gave {verdict:?}, not {expected:?}, on\n{text}"
        );
    }
    TestResult::passed()
}

fn compare<const MODEL: usize>() {
    const CASES: u64 = 1500;
    run(CASES, agrees_with_brute_force::<MODEL>);
    let violations = VIOLATIONS[MODEL].load(Ordering::Relaxed);
    assert!(
        violations as u64 > CASES / 50,
        "only {violations} of the histories were invalid"
    );
    run(CASES / 10, agrees_on_longer_histories::<MODEL>);
}

macro_rules! compare_models {
    ($($name:ident = $model:ident),*) => {$(
        #[test]
        fn $name() {
            compare::<{ BuiltinModel::$model as usize }>();
        }
    )*};
}

compare_models!(
    register = Register,
    cas_register = CasRegister,
    multi_register = MultiRegister,
    kv = Kv,
    counter = Counter,
    mutex = Mutex,
    set = Set,
    queue = Queue
);

/// Input 0 reads, 1 resets, 2 may or may not count, and 3 counts one or two.
struct SloppyCounter;

impl Model for SloppyCounter {
    type State = u8;
    type Input = u8;
    type Output = u8;

    fn init(&self) -> u8 {
        0
    }

    fn step(&self, &count: &u8, input: &u8, output: Option<&u8>) -> impl IntoIterator<Item = u8> {
        match input {
            0 => Vec::from_iter(output.is_none_or(|&seen| seen == count).then_some(count)),
            1 => vec![0],
            2 => vec![count, count + 1],
            _ => vec![count + 1, count + 2],
        }
    }

    fn is_read_only(&self, input: &u8, _: Option<&u8>) -> bool {
        *input == 0
    }

    fn is_overwrite(&self, input: &u8, _: Option<&u8>) -> bool {
        *input == 1
    }
}

#[test]
fn nondeterministic_model() {
    run(1500, |case: Case<7>| {
        let operation = |draw: &Draw| {
            let (call, input) = (u64::from(draw.call % 8), (draw.verb % 5).saturating_sub(1));
            let (at, output) = (
                Time(call + u64::from(draw.linger % 5)),
                if input == 0 { draw.operands[0] % 4 } else { 0 },
            );
            match draw.fate % 5 {
                1 => Operation::unknown(ClientId(0), Time(call), input),
                _ => Operation::returned(ClientId(0), Time(call), input, at, output),
            }
        };
        let history: Vec<_> = case.draws.iter().map(operation).collect();
        let expected =
            brute_force::furthest(&SloppyCounter, &history).map(|furthest| furthest.missing.2);
        let with = |tuning| {
            check_with(
                &SloppyCounter,
                &history,
                &Options {
                    tuning,
                    ..Options::default()
                },
            )
        };
        let mut verdicts = tunings()
            .into_iter()
            .map(with)
            .chain([check(&SloppyCounter, &history)]);
        TestResult::from_bool(verdicts.all(|verdict| match verdict {
            Verdict::Linearizable(order) => {
                expected.is_none() && verify(&SloppyCounter, &history, &order)
            }
            Verdict::NotLinearizable(found) => {
                expected.is_some_and(|first| first == found.operation || !found.is_first)
            }
            Verdict::GaveUp(_) => false,
        }))
    });
}
