//! The files of `specs` that hold mechanisms, parsed.

use anyhow::{Context, Result};
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use syn::spanned::Spanned;
use syn::visit::{self, Visit};

/// Where the protocol is, in the repository and in the scratch copy.
pub const SPECS: &str = "specs/src";

/// Everything else under [`SPECS`] is judged, new files included. The manual gives the reasons.
const NOT_JUDGED: &[&str] = &[
    "audit.rs",
    "bounds.rs",
    "clock_guard.rs",
    "config.rs",
    "draft.rs",
    "gate",
    "invariants",
    "managed.rs",
    "object.rs",
    "replica/interior.rs",
    "replica/opening.rs",
    "stamp.rs",
];

pub struct Source {
    /// Its path under [`SPECS`].
    pub name: String,
    pub text: String,
    pub syntax: syn::File,
    pub functions: Vec<Function>,
}

pub struct Function {
    pub name: String,
    pub body: syn::Block,
    /// If it returns `impl Trait`, the trait.
    pub opaque: Option<Range<usize>>,
}

pub fn range(node: &impl Spanned) -> Range<usize> {
    node.span().byte_range()
}

pub fn encloses(outer: &Range<usize>, inner: &Range<usize>) -> bool {
    outer.start <= inner.start && inner.end <= outer.end
}

/// Every file and symbolic link under `folder`, in order, less build output.
pub fn files_under(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder).with_context(|| folder.display().to_string())? {
        let entry = entry?;
        if !entry.file_type()?.is_dir() {
            files.push(entry.path());
        } else if entry.file_name() != "target" {
            files.extend(files_under(&entry.path())?);
        }
    }
    files.sort();
    Ok(files)
}

impl Source {
    pub fn load_all(root: &Path) -> Result<Vec<Self>> {
        let (folder, mut sources) = (root.join(SPECS), Vec::new());
        for path in files_under(&folder)? {
            let name = path.strip_prefix(&folder)?;
            let is_rust = name.extension().is_some_and(|extension| extension == "rs");
            if is_rust && !NOT_JUDGED.iter().any(|other| name.starts_with(other)) {
                sources.push(Self::load(root, &name.to_string_lossy())?);
            }
        }
        Ok(sources)
    }

    pub fn load(root: &Path, name: &str) -> Result<Self> {
        let text = fs::read_to_string(root.join(SPECS).join(name));
        Self::parse(
            name.into(),
            text.with_context(|| format!("reading {name}"))?,
        )
    }

    pub fn parse(name: String, text: String) -> Result<Self> {
        let syntax = syn::parse_file(&text).with_context(|| format!("parsing {name}"))?;
        let mut functions = Functions(Vec::new());
        functions.visit_file(&syntax);
        Ok(Self {
            name,
            text,
            syntax,
            functions: functions.0,
        })
    }

    pub fn text_of(&self, node: &impl Spanned) -> &str {
        &self.text[range(node)]
    }

    pub fn function_around(&self, span: &Range<usize>) -> Option<&Function> {
        (self.functions.iter()).find(|function| encloses(&range(&function.body), span))
    }

    /// The whole line that `offset` is on.
    pub fn line_at(&self, offset: usize) -> &str {
        let start = self.text[..offset].rfind('\n').map_or(0, |end| end + 1);
        self.text[start..].lines().next().unwrap_or_default()
    }
}

struct Functions(Vec<Function>);

impl Functions {
    fn note(&mut self, signature: &syn::Signature, body: &syn::Block) {
        let opaque = match &signature.output {
            syn::ReturnType::Type(_, output) => match &**output {
                syn::Type::ImplTrait(opaque) => opaque.bounds.first().map(range),
                _ => None,
            },
            syn::ReturnType::Default => None,
        };
        self.0.push(Function {
            name: signature.ident.to_string(),
            body: body.clone(),
            opaque,
        });
    }
}

impl Visit<'_> for Functions {
    fn visit_item_fn(&mut self, function: &syn::ItemFn) {
        self.note(&function.sig, &function.block);
    }

    fn visit_impl_item_fn(&mut self, function: &syn::ImplItemFn) {
        self.note(&function.sig, &function.block);
    }

    fn visit_trait_item_fn(&mut self, function: &syn::TraitItemFn) {
        if let Some(body) = &function.default {
            self.note(&function.sig, body);
        }
    }

    fn visit_item_mod(&mut self, module: &syn::ItemMod) {
        if module.ident != "tests" {
            visit::visit_item_mod(self, module);
        }
    }
}
