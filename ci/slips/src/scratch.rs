//! A copy of the workspace, in which the model is built against a woven `specs`.

use crate::slip::{Family, Slip};
use crate::source::{SPECS, Source, files_under};
use crate::weave::weave;
use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const FILES: &[&str] = &["Cargo.toml", "Cargo.lock"];
/// What the model is built from.
const BUILT: &[&str] = &["specs", "model", "linearizability-checker"];
/// Cargo reads every member of the workspace.
const UNBUILT: &str = "impl";

pub struct Scratch {
    workspace: PathBuf,
    target: PathBuf,
}

pub struct Compiled {
    /// The slips that do not compile, by number, each with the first error in it.
    pub complaints: BTreeMap<usize, String>,
    /// If there are none, `leasehold-model`.
    pub model: Option<PathBuf>,
}

/// A line of cargo's `--message-format json`.
#[derive(Deserialize)]
struct Line {
    message: Option<Diagnostic>,
    executable: Option<PathBuf>,
}

#[derive(Deserialize)]
struct Diagnostic {
    level: String,
    message: String,
    rendered: Option<String>,
    spans: Vec<Span>,
}

#[derive(Deserialize)]
struct Span {
    file_name: PathBuf,
    byte_start: usize,
    is_primary: bool,
    expansion: Option<Box<Expansion>>,
}

#[derive(Deserialize)]
struct Expansion {
    span: Span,
}

impl Span {
    /// Where the outermost macro is called.
    fn in_source(&self) -> &Self {
        (self.expansion.as_ref()).map_or(self, |expansion| expansion.span.in_source())
    }
}

/// The files that the model is built from.
pub fn inputs(root: &Path) -> Result<Vec<PathBuf>> {
    let mut files: Vec<_> = FILES.iter().map(|file| root.join(file)).collect();
    for folder in BUILT {
        files.extend(files_under(&root.join(folder))?);
    }
    Ok(files)
}

impl Scratch {
    pub fn copy(root: &Path, folder: &Path) -> Result<Self> {
        let workspace = folder.join("workspace");
        if workspace.exists() {
            fs::remove_dir_all(&workspace)?;
        }
        for file in [inputs(root)?, files_under(&root.join(UNBUILT))?].concat() {
            let copy = workspace.join(file.strip_prefix(root)?);
            fs::create_dir_all(copy.parent().unwrap_or(&workspace))?;
            if let Ok(destination) = fs::read_link(&file) {
                // The proof compiles rules.rs through a link, and must see the same slips.
                ensure!(destination.is_relative(), "{} is absolute", file.display());
                std::os::unix::fs::symlink(destination, copy)?;
            } else {
                fs::copy(&file, &copy)?;
                // So that cargo does not rebuild what has not changed.
                fs::File::open(copy)?.set_modified(file.metadata()?.modified()?)?;
            }
        }
        let switch = workspace.join(SPECS).join("switch.rs");
        fs::write(switch, include_str!("../switch.rs"))?;
        let target = folder.join("target");
        Ok(Self { workspace, target })
    }

    /// Builds the model with as many of `slips` as compile, and leaves only those in the list.
    pub fn compile_viable(&self, sources: &[Source], slips: &mut Vec<Slip>) -> Result<PathBuf> {
        loop {
            eprintln!("Building the model with {} slips", slips.len());
            let Compiled { complaints, model } = self.compile(sources, slips)?;
            if let Some(model) = model {
                return Ok(model);
            }
            for (number, complaint) in complaints.into_iter().rev() {
                let slip = slips.remove(number);
                if slip.family == Family::Written {
                    bail!("written.toml: {:?}: {complaint}", slip.change);
                }
            }
        }
    }

    pub fn compile(&self, sources: &[Source], slips: &[Slip]) -> Result<Compiled> {
        let mut copies = BTreeMap::new();
        for source in sources {
            let mut woven = weave(source, slips);
            if source.name == "lib.rs" {
                woven.text += "extern crate self as leasehold_specs;\npub mod switch;\n";
            }
            let path = self.workspace.join(SPECS).join(&source.name);
            fs::write(&path, woven.text)?;
            copies.insert(path.canonicalize()?, woven.copies);
        }
        let slip_at = |span: &Span| {
            let span = span.in_source();
            let path = self.workspace.join(&span.file_name).canonicalize().ok()?;
            let mut copies = copies.get(&path)?.iter();
            copies.find_map(|(number, copy)| copy.contains(&span.byte_start).then_some(*number))
        };

        let output = Command::new("cargo")
            .args("build --locked -p leasehold-model --message-format json".split(' '))
            .env("CARGO_TARGET_DIR", &self.target)
            .current_dir(&self.workspace)
            .output()?;
        let (mut complaints, mut model, mut unexplained) = (BTreeMap::new(), None, String::new());
        for line in String::from_utf8_lossy(&output.stdout).lines() {
            let line: Line = serde_json::from_str(line).context("reading cargo's output")?;
            model = model.or(line.executable);
            if let Some(mut error) = line.message.filter(|message| message.level == "error") {
                error.spans.sort_by_key(|span| !span.is_primary);
                match error.spans.iter().find_map(slip_at) {
                    Some(number) => _ = complaints.entry(number).or_insert(error.message),
                    None => unexplained += &error.rendered.unwrap_or(error.message),
                }
            }
        }
        ensure!(
            model.is_some() || !complaints.is_empty(),
            "the model does not build in {}, and no slip is to blame:\n{unexplained}{}",
            self.workspace.display(),
            String::from_utf8_lossy(&output.stderr)
        );
        Ok(Compiled { complaints, model })
    }
}
