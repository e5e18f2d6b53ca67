//! Running a function along every path through its comparisons.

use std::cell::RefCell;

/// The most comparisons on one path. A rule with more is a loop over symbolic values.
const MAX_DEPTH: usize = 64;

thread_local! {
    static FORMULAS: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
    static PATH: RefCell<Path> = RefCell::default();
}

#[derive(Default)]
struct Path {
    /// The answers to give first. Later questions get `true`.
    planned: Vec<bool>,
    asked: Vec<(String, bool)>,
}

/// A formula that can be copied, as the rules copy their numbers.
#[derive(Clone, Copy, Debug)]
pub(super) enum Formula {
    Fixed(&'static str),
    Made(usize),
}

impl Formula {
    pub(super) fn new(text: impl std::fmt::Display) -> Self {
        let text = format!("({text})");
        FORMULAS.with_borrow_mut(|formulas| {
            formulas.push(text);
            Self::Made(formulas.len() - 1)
        })
    }
}

impl std::fmt::Display for Formula {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match *self {
            Self::Fixed(text) => f.write_str(text),
            Self::Made(index) => FORMULAS.with_borrow(|formulas| f.write_str(&formulas[index])),
        }
    }
}

/// Whether the condition holds on the path being run.
pub(super) fn decide(condition: impl ToString) -> bool {
    let condition = condition.to_string();
    PATH.with_borrow_mut(|path| {
        if let Some(&(_, answer)) = path.asked.iter().find(|(asked, _)| *asked == condition) {
            return answer;
        }
        assert!(path.asked.len() < MAX_DEPTH, "a rule does not end");
        let answer = path.planned.get(path.asked.len()).copied().unwrap_or(true);
        path.asked.push((condition, answer));
        answer
    })
}

/// One formula for the result of `run`, whichever way its comparisons go.
pub(super) fn explore(run: &dyn Fn() -> String) -> String {
    explore_after(Vec::new(), run)
}

fn explore_after(planned: Vec<bool>, run: &dyn Fn() -> String) -> String {
    PATH.set(Path {
        planned: planned.clone(),
        asked: Vec::new(),
    });
    let result = run();
    let Some((test, _)) = PATH.take().asked.into_iter().nth(planned.len()) else {
        return result;
    };
    let [yes, no] = [true, false].map(|way| explore_after([&planned[..], &[way]].concat(), run));
    match (yes.as_str(), no.as_str()) {
        _ if yes == no => yes,
        ("true", "false") => format!("({test})"),
        ("false", "true") => format!("!({test})"),
        ("true", _) => format!("(({test}) || {no})"),
        ("false", _) => format!("(!({test}) && {no})"),
        (_, "true") => format!("(!({test}) || {yes})"),
        (_, "false") => format!("(({test}) && {yes})"),
        _ => format!("if {test} {{ {yes} }} else {{ {no} }}"),
    }
}
