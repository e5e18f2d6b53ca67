//! The slips of `written.toml`, which no pattern makes.

use crate::slip::{Family, Slip};
use crate::source::Source;
use anyhow::{Context, Result, bail};
use serde::Deserialize;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct List {
    slip: Vec<Written>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Written {
    file: String,
    change: String,
    old: String,
    new: String,
}

pub fn slips(list: &str, sources: &[Source]) -> Result<Vec<Slip>> {
    let list: List = toml::from_str(list).context("reading written.toml")?;
    let place = |written: &Written| {
        place(written, sources).with_context(|| format!("written.toml: {:?}", written.change))
    };
    list.slip.iter().map(place).collect()
}

fn place(written: &Written, sources: &[Source]) -> Result<Slip> {
    let Written { file, old, new, .. } = written;
    let source = sources.iter().find(|source| source.name == *file);
    let source = source.with_context(|| format!("{file} is not among the mechanisms"))?;
    let places: Vec<_> = source.text.match_indices(old).collect();
    let [(start, _)] = places[..] else {
        bail!("{file} has {old:?} {} times, not once", places.len());
    };
    let (span, change) = (start..start + old.len(), written.change.clone());
    Slip::new(source, Family::Written, span, new, change).context("it is outside any function")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_must_match_exactly_once() {
        let sources = [Source::parse("f.rs".into(), "fn f() { a + b + b }".into()).unwrap()];
        let with = |old| {
            let list = format!("[[slip]]\nfile='f.rs'\nchange='x'\nold='{old}'\nnew='z'");
            slips(&list, &sources).map_err(|error| error.root_cause().to_string())
        };
        assert_eq!(with("a").unwrap()[0].name(), "f.rs f: x");
        assert_eq!(with("b").unwrap_err(), "f.rs has \"b\" 2 times, not once");
        assert_eq!(with("c").unwrap_err(), "f.rs has \"c\" 0 times, not once");
    }
}
