//! Holds the source to `docs/maintaining/architecture.md`, and the manual to its own links.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{read_dir, read_to_string};
use std::path::{Path, PathBuf};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let paths = read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let within = |path: PathBuf| match path.is_dir() {
        true => files(&path, extension),
        false => Vec::from_iter(
            path.extension()
                .is_some_and(|e| e == extension)
                .then_some(path),
        ),
    };
    paths.flat_map(within).collect()
}

fn is_within(path: &str, module: &str) -> bool {
    format!("{path}::").starts_with(&format!("{module}::"))
}

/// The paths that `text` begins with: one, or several if it ends in braces.
fn leading_paths(text: &str) -> Vec<String> {
    let is_in_path = |c: char| c.is_alphanumeric() || "_:".contains(c);
    let (stem, rest) = text.split_at(text.find(|c| !is_in_path(c)).unwrap_or(text.len()));
    let Some(list) = rest.strip_prefix('{') else {
        return vec![stem.to_owned()];
    };
    let names = list.split('}').next().unwrap().split(',').map(str::trim);
    let names = names.filter(|name| !name.is_empty());
    names.map(|name| format!("{stem}{name}")).collect()
}

/// Each module of the library, and the paths in the crate that it names outside comments and tests.
fn imports() -> BTreeMap<String, Vec<String>> {
    let source = root().join("impl/src");
    let read = |file: PathBuf| {
        let name = file.strip_prefix(&source).unwrap().with_extension("");
        let module = name
            .to_str()
            .unwrap()
            .trim_end_matches("/mod")
            .replace('/', "::");
        let parent = &module[..module.rfind("::").map_or(0, |at| at + 2)];
        let text = read_to_string(&file).unwrap();
        let lines = text.lines().take_while(|line| *line != "mod tests {");
        let code: String = lines.filter(|l| !l.trim().starts_with("//")).collect();
        let mut paths = Vec::new();
        for (prefix, base) in [("crate::", ""), ("super::", parent)] {
            let named = code.split(prefix).skip(1).flat_map(leading_paths);
            paths.extend(named.map(|path| format!("{base}{path}")));
        }
        (module, paths)
    };
    files(&source, "rs").into_iter().map(read).collect()
}

#[test]
fn each_folder_uses_only_what_the_map_allows() {
    let page = read_to_string(root().join("docs/maintaining/architecture.md")).unwrap();
    let table = page.split_once("| May use |").unwrap().1;
    let mut trespasses = Vec::new();
    for (module, paths) in imports() {
        let folder = module.split("::").next().unwrap();
        if ["lib", "main", "internals", "server"].contains(&folder) {
            continue;
        }
        let row = table
            .lines()
            .find(|row| row.starts_with(&format!("| `{folder}` |")));
        let row = row.unwrap_or_else(|| panic!("the map has no row for {folder}"));
        let allowed = row.split('|').nth(3).unwrap().split('`').skip(1).step_by(2);
        for path in paths {
            if !allowed.clone().chain([folder]).any(|a| is_within(&path, a)) {
                trespasses.push(format!("{module} uses {path}"));
            }
        }
    }
    assert!(trespasses.is_empty(), "{trespasses:#?}");
}

/// What a file takes from its own folder's `mod.rs`, or from the crate's root, is not followed.
#[test]
fn no_files_import_each_other_in_a_circle() {
    let imports = imports();
    let owner = |path: &String| imports.keys().rfind(|module| is_within(path, module));
    let mut uses: BTreeMap<&String, BTreeSet<&String>> = BTreeMap::new();
    for (module, paths) in &imports {
        let children = imports.keys().filter(|other| is_within(other, module));
        let others = paths.iter().filter_map(owner).chain(children);
        uses.insert(
            module,
            others.filter(|other| !is_within(module, other)).collect(),
        );
    }
    assert!(uses.values().flatten().count() > 100, "imports were missed");
    // Whatever uses nothing, or is used by nothing, is in no circle.
    loop {
        let before = uses.clone();
        uses.retain(|module, others| {
            others.retain(|other| before.contains_key(other));
            !others.is_empty() && before.values().any(|used| used.contains(module))
        });
        if uses == before {
            break;
        }
    }
    assert!(uses.is_empty(), "{uses:#?}");
}

fn has_heading(page: &Path, anchor: &str) -> bool {
    let text = read_to_string(page).unwrap();
    let mut headings = text.lines().filter(|line| line.starts_with('#'));
    headings.any(|heading| {
        let words = heading.trim_start_matches(['#', ' ']).to_lowercase();
        let is_dropped = |c: char| !c.is_alphanumeric() && !"-_".contains(c);
        words.replace(' ', "-").replace(is_dropped, "") == anchor
    })
}

#[test]
fn every_link_leads_somewhere_and_every_page_is_reached_from_the_readme() {
    let canonical = |path: &Path| path.canonicalize().ok();
    let mut unread = Vec::from_iter(canonical(&root().join("README.md")));
    let (mut reached, mut faults) = (BTreeSet::from_iter(unread.clone()), Vec::new());
    while let Some(page) = unread.pop() {
        let text = read_to_string(&page).unwrap();
        let links = text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = match file {
                "" => Some(page.clone()),
                _ => canonical(&page.with_file_name(file)),
            };
            match target.filter(|target| anchor.is_empty() || has_heading(target, anchor)) {
                Some(target) if target.extension().is_some_and(|e| e == "md") => {
                    unread.extend(reached.insert(target.clone()).then_some(target));
                }
                Some(_) => {}
                None => faults.push(format!("{} links to {link}", page.display())),
            }
        }
    }
    let pages = files(&canonical(&root().join("docs")).unwrap(), "md");
    let orphans = pages.iter().filter(|page| !reached.contains(*page));
    faults.extend(orphans.map(|page| format!("nothing leads to {}", page.display())));
    assert!(faults.is_empty(), "{faults:#?}");
}
