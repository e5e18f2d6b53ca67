//! The model with every slip in it, built once for each state of the code.

use crate::generate::{listed, mechanical, parts, written};
use crate::scratch::{Scratch, inputs};
use crate::slip::{Slip, tidy};
use crate::source::Source;
use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

const WRITTEN: &str = "ci/slips/written.toml";
const RULES: &str = "rules.rs";
const SCENARIOS: &str = "model/src/scenario";

#[derive(Serialize, Deserialize)]
pub struct Build {
    /// Hashes of all that it was made from. The scenarios have no say in which slips there are.
    code: u64,
    scenarios: u64,
    pub model: PathBuf,
    /// Those that compile. The switch knows each by its place here.
    pub slips: Vec<Slip>,
    pub unviable: usize,
}

pub fn hash_of(files: &[PathBuf]) -> Result<u64> {
    let mut hasher = DefaultHasher::new();
    for file in files {
        let contents = fs::read(file).with_context(|| file.display().to_string())?;
        (file, contents).hash(&mut hasher);
    }
    Ok(hasher.finish())
}

impl Build {
    pub fn of(root: &Path, folder: &Path) -> Result<Self> {
        let note = folder.join("build.json");
        let own = vec![std::env::current_exe()?, root.join(WRITTEN)];
        let (scenarios, code): (Vec<_>, Vec<_>) = ([inputs(root)?, own].concat().into_iter())
            .partition(|file| file.starts_with(root.join(SCENARIOS)));
        let (scenarios, code) = (hash_of(&scenarios)?, hash_of(&code)?);
        let earlier = serde_json::from_slice::<Self>(&fs::read(&note).unwrap_or_default());
        let earlier = match earlier.ok().filter(|earlier| earlier.code == code) {
            Some(same) if same.scenarios == scenarios && same.model.exists() => return Ok(same),
            earlier => earlier,
        };
        // If this build is stopped, the note must not vouch for whatever it leaves.
        fs::write(&note, "")?;

        let (sources, scratch) = (Source::load_all(root)?, Scratch::copy(root, folder)?);
        let (mut slips, unviable) = match earlier {
            Some(earlier) => (earlier.slips, earlier.unviable),
            None => (generate(root, &sources, &scratch)?, 0),
        };
        let generated = slips.len() + unviable;
        let build = Self {
            code,
            scenarios,
            model: scratch.compile_viable(&sources, &mut slips)?,
            unviable: generated - slips.len(),
            slips,
        };
        fs::write(note, serde_json::to_vec(&build)?)?;
        Ok(build)
    }
}

fn generate(root: &Path, sources: &[Source], scratch: &Scratch) -> Result<Vec<Slip>> {
    let mut slips = listed::slips(root, sources)?;
    let list = fs::read_to_string(root.join(WRITTEN))?;
    slips.extend(written::slips(&list, sources)?);
    slips.extend(sources.iter().flat_map(mechanical::slips));
    slips.extend(parts::slips(root, sources, scratch)?);
    slips.retain(|slip| slip.file != RULES || is_called(&slip.function, sources));
    tidy(&mut slips);
    Ok(slips)
}

/// A rule is left out with the files that ask it.
fn is_called(rule: &str, sources: &[Source]) -> bool {
    let call = format!(".{rule}(");
    sources.iter().any(|source| source.text.contains(&call))
}
