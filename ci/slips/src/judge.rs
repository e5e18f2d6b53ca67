//! Finding a search that catches a slip, at the least cost.

use crate::build::{Build, hash_of};
use crate::search::{self, Baseline, Catch, Extent, FIRST_STATES, Search};
use anyhow::{Result, bail};
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

/// Each is tried on every scenario before the next is tried on any.
const EXTENTS: &[Extent] = &[
    FIRST_STATES,
    Extent::Steps(1_000),
    Extent::States(20_000),
    Extent::Steps(50_000),
    Extent::Steps(30_000),
    Extent::Whole,
];
/// How many of them make the short search.
const SHORT: usize = 2;
const SAVE_PERIOD: Duration = Duration::from_secs(30);

/// Kept between runs, so that one that was stopped goes on, and one on new code starts well.
#[derive(Default, Serialize, Deserialize)]
struct Memory {
    /// A hash of the model that `baselines` and `trials` are true of.
    model: u64,
    baselines: BTreeMap<String, Arc<Baseline>>,
    trials: BTreeMap<String, Trial>,
    /// What last caught each slip, in any build. This decides only what is tried first.
    hints: BTreeMap<String, Catch>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Trial {
    /// How many of the extents it has survived.
    survived: usize,
    catch: Option<Catch>,
}

pub struct Judge<'a> {
    build: &'a Build,
    scenarios: Vec<String>,
    /// Whether those are all of them, so that surviving them is worth remembering.
    has_all: bool,
    file: PathBuf,
    memory: Mutex<Memory>,
    /// Held while a baseline is run, so that it is run once.
    measuring: Mutex<()>,
    saved: Mutex<Instant>,
}

impl<'a> Judge<'a> {
    /// It uses the `chosen` scenarios, or all if there are none.
    pub fn new(build: &'a Build, folder: &Path, chosen: &[String]) -> Result<Self> {
        let mut scenarios = search::scenarios(&build.model)?;
        if let Some(unknown) = chosen.iter().find(|name| !scenarios.contains(name)) {
            bail!("`leasehold-model check` runs no scenario called {unknown:?}");
        }
        scenarios.retain(|name| chosen.is_empty() || chosen.contains(name));
        let file = folder.join("memory.json");
        let saved = fs::read(&file).unwrap_or_default();
        let mut memory: Memory = serde_json::from_slice(&saved).unwrap_or_default();
        let model = hash_of(std::slice::from_ref(&build.model))?;
        if memory.model != model {
            memory = Memory {
                model,
                hints: memory.hints,
                ..Memory::default()
            };
        }
        Ok(Self {
            build,
            scenarios,
            has_all: chosen.is_empty(),
            file,
            memory: Mutex::new(memory),
            measuring: Mutex::new(()),
            saved: Mutex::new(Instant::now()),
        })
    }

    fn memory(&self) -> MutexGuard<'_, Memory> {
        self.memory.lock().expect("no thread panics")
    }

    pub fn save(&self) -> Result<()> {
        let (memory, draft) = (self.memory(), self.file.with_extension("new"));
        fs::write(&draft, serde_json::to_vec(&*memory)?)?;
        Ok(fs::rename(draft, &self.file)?)
    }

    /// What catches the slip of this number, if anything does.
    pub fn judge(&self, number: usize, is_short: bool) -> Result<Option<Catch>> {
        let name = self.build.slips[number].name();
        let extents = if is_short { &EXTENTS[..SHORT] } else { EXTENTS };
        let earlier = self.memory().trials.get(&name).cloned();
        let mut trial = earlier.unwrap_or_default();
        let hint = self.memory().hints.get(&name).cloned();
        if let Some(hint) = hint.filter(|_| trial.catch.is_none() && trial.survived < extents.len())
            && extents.contains(&hint.extent)
            && self.scenarios.contains(&hint.scenario)
        {
            trial.catch = self.attempt(number, &[&hint.scenario], hint.extent)?;
        }
        while trial.catch.is_none() && trial.survived < extents.len() {
            trial.catch = self.attempt_each(number, extents[trial.survived])?;
            trial.survived += usize::from(trial.catch.is_none());
        }
        let mut memory = self.memory();
        (memory.hints).extend(trial.catch.clone().map(|catch| (name.clone(), catch)));
        if self.has_all || trial.catch.is_some() {
            memory.trials.insert(name, trial.clone());
        }
        drop(memory);
        let mut saved = self.saved.lock().expect("no thread panics");
        if saved.elapsed() > SAVE_PERIOD {
            *saved = Instant::now();
            self.save()?;
        }
        Ok(trial.catch)
    }

    /// Tries first the scenarios that caught the slip's neighbours, and then the smallest.
    fn attempt_each(&self, number: usize, extent: Extent) -> Result<Option<Catch>> {
        let slip = &self.build.slips[number];
        let neighbour = format!("{} {}:", slip.file, slip.function);
        let nearby: Vec<_> = (self.memory().hints.iter())
            .filter(|(name, _)| name.starts_with(&neighbour))
            .map(|(_, catch)| catch.scenario.clone())
            .collect();
        let mut order = Vec::new();
        for scenario in &self.scenarios {
            let catches = nearby.iter().filter(|&other| other == scenario).count();
            let states = self.baseline(scenario, extent)?.states;
            order.push((Reverse(catches), states, scenario.as_str()));
        }
        order.sort();
        let order: Vec<_> = order.into_iter().map(|(_, _, name)| name).collect();
        let (mut rest, mut size) = (&order[..], 1);
        while !rest.is_empty() {
            let (some, others) = rest.split_at(size.min(rest.len()));
            if let Some(catch) = self.attempt(number, some, extent)? {
                return Ok(Some(catch));
            }
            // Starting the model costs as much as a short search, so those share processes.
            let growth = if EXTENTS[..SHORT].contains(&extent) {
                3
            } else {
                1
            };
            (rest, size) = (others, size * growth);
        }
        Ok(None)
    }

    fn search<'s>(&'s self, scenarios: &'s [&'s str], extent: Extent) -> Search<'s> {
        Search {
            model: &self.build.model,
            scenarios,
            extent,
        }
    }

    fn attempt(&self, number: usize, scenarios: &[&str], extent: Extent) -> Result<Option<Catch>> {
        let (mut reaching, mut seconds) = (Vec::new(), 0.0);
        for &scenario in scenarios {
            let baseline = self.baseline(scenario, extent)?;
            if baseline.reached.contains(&number) {
                reaching.push(scenario);
                seconds += baseline.seconds;
            }
        }
        if reaching.is_empty() {
            return Ok(None);
        }
        self.search(&reaching, extent).with_slip(number, seconds)
    }

    fn baseline(&self, scenario: &str, extent: Extent) -> Result<Arc<Baseline>> {
        let key = format!("{scenario} {extent:?}");
        let known = || self.memory().baselines.get(&key).cloned();
        if let Some(baseline) = known() {
            return Ok(baseline);
        }
        let _alone = self.measuring.lock().expect("no thread panics");
        let baseline = match known() {
            Some(baseline) => baseline,
            None => Arc::new(self.search(&[scenario], extent).baseline()?),
        };
        self.memory().baselines.insert(key, baseline.clone());
        Ok(baseline)
    }
}
