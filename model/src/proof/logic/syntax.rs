//! Reading one formula. The texts are all this crate's own, so a mistake in one is a panic.

/// A formula as written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Syntax {
    Number(i64),
    /// A name, with its arguments if it has any.
    Call(String, Vec<Syntax>),
    Field(Box<Syntax>, String),
    Not(Box<Syntax>),
    Binary(Operator, Box<[Syntax; 2]>),
    If(Box<[Syntax; 3]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Implies,
    Or,
    And,
    Equal,
    Unequal,
    Below,
    AtMost,
    Above,
    AtLeast,
    Plus,
    Minus,
    Times,
    Over,
}

use Operator::*;

/// The operators, loosest first.
const LEVELS: [&[(&str, Operator)]; 6] = [
    &[("=>", Implies)],
    &[("||", Or)],
    &[("&&", And)],
    &[
        ("==", Equal),
        ("!=", Unequal),
        ("<=", AtMost),
        (">=", AtLeast),
        ("<", Below),
        (">", Above),
    ],
    &[("+", Plus), ("-", Minus)],
    &[("*", Times), ("/", Over)],
];
const IMPLICATIONS: usize = 0;
const COMPARISONS: usize = 3;

pub(crate) fn parse(text: &str) -> Syntax {
    let mut parser = Parser { text, rest: text };
    let syntax = parser.level(0);
    parser.require(parser.rest.trim().is_empty(), "the end");
    syntax
}

/// `f(a, b)` as `f` and `[a, b]`.
pub(crate) fn parse_head(text: &str) -> (String, Vec<String>) {
    let name = |syntax| match syntax {
        Syntax::Call(name, arguments) => (name, arguments),
        _ => panic!("expected only names in {text}"),
    };
    let (head, parameters) = name(parse(text));
    (head, parameters.into_iter().map(|p| name(p).0).collect())
}

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
}

fn binary(operator: Operator, left: Syntax, right: Syntax) -> Syntax {
    Syntax::Binary(operator, Box::new([left, right]))
}

impl<'a> Parser<'a> {
    fn require(&self, holds: bool, what: &str) {
        assert!(holds, "expected {what} at {:?} in {}", self.rest, self.text);
    }

    fn eat(&mut self, token: &str) -> bool {
        let rest = self.rest.trim_start().strip_prefix(token);
        rest.map(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, token: &str) {
        let is_there = self.eat(token);
        self.require(is_there, token);
    }

    fn word(&mut self) -> &'a str {
        let rest = self.rest.trim_start();
        let end = rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        let word;
        (word, self.rest) = rest.split_at(end.unwrap_or(rest.len()));
        self.require(!word.is_empty(), "a name or a number");
        word
    }

    fn level(&mut self, level: usize) -> Syntax {
        let Some(operators) = LEVELS.get(level) else {
            return self.unary();
        };
        let mut left = self.level(level + 1);
        let mut last_compared = None;
        while let Some(&(_, operator)) = operators.iter().find(|(token, _)| self.eat(token)) {
            let right = self.level(level + usize::from(level != IMPLICATIONS));
            left = match last_compared.take() {
                Some(middle) => binary(And, left, binary(operator, middle, right.clone())),
                None => binary(operator, left, right.clone()),
            };
            last_compared = (level == COMPARISONS).then_some(right);
        }
        left
    }

    fn unary(&mut self) -> Syntax {
        if self.eat("!") {
            return Syntax::Not(self.unary().into());
        }
        if self.eat("-") {
            return binary(Minus, Syntax::Number(0), self.unary());
        }
        let mut syntax = self.atom();
        while self.eat(".") {
            syntax = Syntax::Field(syntax.into(), self.word().to_owned());
        }
        syntax
    }

    fn atom(&mut self) -> Syntax {
        if self.eat("(") {
            return self.until(")");
        }
        let word = self.word();
        if let Ok(number) = word.parse() {
            return Syntax::Number(number);
        }
        if word == "if" {
            let (test, yes) = (self.until("{"), self.until("}"));
            self.expect("else");
            self.expect("{");
            return Syntax::If(Box::new([test, yes, self.until("}")]));
        }
        let mut arguments = Vec::new();
        if self.eat("(") {
            arguments.push(self.level(0));
            while self.eat(",") {
                arguments.push(self.level(0));
            }
            self.expect(")");
        }
        Syntax::Call(word.to_owned(), arguments)
    }

    fn until(&mut self, token: &str) -> Syntax {
        let syntax = self.level(0);
        self.expect(token);
        syntax
    }
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn operators_bind_as_in_rust_and_comparisons_chain() {
        for (bare, bracketed) in [
            ("a || b && !c.d", "a || (b && (!(c.d)))"),
            ("a && b => c => d || e", "(a && b) => (c => (d || e))"),
            ("a - b - c * 2", "(a - b) - (c * 2)"),
            ("0 <= a < b + 1", "(0 <= a) && (a < (b + 1))"),
            ("a == -1", "a == (0 - 1)"),
        ] {
            assert_eq!(parse(bare), parse(bracketed), "{bare}");
        }
    }

    #[test]
    #[should_panic(expected = "expected the end")]
    fn text_left_over_is_refused() {
        parse("a b");
    }
}
