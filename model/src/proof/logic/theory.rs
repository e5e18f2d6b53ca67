//! A whole protocol, checked and ready for either interpreter.

use super::sorts::{Sort, Type};
use super::syntax::{Operator, Syntax, parse, parse_head};
use super::terms::{Bindings, Expr, Scope, Variable, Vocabulary, bind, coerce};
use super::text::{self, Chapter};

pub(crate) struct Theory {
    pub(crate) vocabulary: Vocabulary,
    pub(crate) axioms: Vec<Clause>,
    pub(crate) actions: Vec<Action>,
    pub(crate) invariant: Vec<Part>,
    pub(crate) theorems: Vec<Theorem>,
}

/// One chapter's part of the invariant.
pub(crate) struct Part {
    pub(crate) name: &'static str,
    pub(crate) rests_on: &'static [&'static str],
    pub(crate) witnesses: Vec<Witness>,
    pub(crate) conjuncts: Vec<Clause>,
}

/// An expression, with the names and types of its slots.
pub(crate) struct Open {
    pub(crate) slots: Vec<(String, Type)>,
    /// The slots from this one on are variables.
    pub(crate) first_variable: usize,
    pub(crate) body: Expr,
}

/// A formula that is to hold for all values of its variables.
pub(crate) struct Clause {
    /// What messages call it: a conjunct's name, or else its text.
    pub(crate) name: &'static str,
    pub(crate) formula: Open,
    /// The state variables that it mentions, one bit each.
    pub(crate) reads: u128,
    /// Its premises, by how many variables must have values before each can be tested.
    pub(crate) stages: Vec<Vec<Expr>>,
    pub(crate) conclusion: Expr,
}

pub(crate) struct Action {
    pub(crate) name: String,
    pub(crate) parameters: Vec<(String, Type)>,
    pub(crate) assumes: Vec<Clause>,
    pub(crate) guards: Vec<Clause>,
    pub(crate) updates: Vec<Update>,
    /// The state variables that it assigns, one bit each.
    pub(crate) writes: u128,
    pub(crate) witnesses: Vec<Witness>,
}

/// `variable(indices) := value`. An index that is one of the value's variables takes every value.
pub(crate) struct Update {
    pub(crate) variable: usize,
    pub(crate) indices: Vec<Expr>,
    pub(crate) value: Open,
}

pub(crate) enum Witness {
    Meet([Open; 2]),
    Instant(Open),
    Ballot(&'static str, [Open; 2]),
}

pub(crate) struct Theorem {
    pub(crate) name: &'static str,
    /// An index of [`Theory::actions`].
    pub(crate) before: Option<usize>,
    pub(crate) claims: Vec<Clause>,
}

impl Open {
    /// The slot, name and sort of each variable.
    pub(crate) fn variables(&self) -> impl Iterator<Item = (usize, &str, Sort)> {
        let slots = self.slots.iter().enumerate().skip(self.first_variable);
        slots.filter_map(|(slot, (name, ty))| match ty {
            Type::Of(sort) => Some((slot, name.as_str(), *sort)),
            _ => None,
        })
    }
}

impl Theory {
    /// `definitions` add to those of the chapters, and the last of any name is the one that counts.
    pub(crate) fn new(
        chapters: &[Chapter],
        definitions: &[String],
        axioms: &[&'static str],
        theorems: &[text::Theorem],
    ) -> Self {
        let vocabulary = vocabulary(chapters, definitions);
        let reader = |parameters| Reader {
            chapters,
            vocabulary: &vocabulary,
            parameters,
        };
        let written = || chapters.iter().flat_map(|chapter| chapter.actions);
        let heads: Vec<_> = written().map(|action| parse_head(action.head)).collect();
        let actions = written().zip(&heads);
        let actions = actions.map(|(action, head)| reader(&head.1).action(&head.0, action));
        let invariant = chapters.iter().map(|chapter| {
            let conjuncts = chapter.invariant.iter();
            let clauses = conjuncts.map(|&(name, text)| reader(&[]).clause(name, text));
            Part {
                name: chapter.name,
                rests_on: chapter.rests_on,
                witnesses: reader(&[]).witnesses(chapter.witnesses),
                conjuncts: clauses.collect(),
            }
        });
        let theorems = theorems.iter().map(|theorem| {
            let find = |name| heads.iter().position(|head| head.0 == name).expect(name);
            let before = theorem.before.map(find);
            let parameters = before.map_or(&[][..], |action| &heads[action].1);
            Theorem {
                name: theorem.name,
                before,
                claims: reader(parameters).clauses(theorem.claims),
            }
        });
        Self {
            axioms: reader(&[]).clauses(axioms),
            actions: actions.collect(),
            invariant: invariant.collect(),
            theorems: theorems.collect(),
            vocabulary,
        }
    }

    pub(crate) fn conjuncts(&self) -> impl Iterator<Item = &Clause> {
        self.invariant.iter().flat_map(|part| &part.conjuncts)
    }
}

fn vocabulary(chapters: &[Chapter], more_definitions: &[String]) -> Vocabulary {
    let mut vocabulary = Vocabulary::default();
    let own = (chapters.iter()).flat_map(|chapter| chapter.definitions.iter().copied());
    for definition in own.chain(more_definitions.iter().map(String::as_str)) {
        let (head, body) = definition.split_once('=').expect(definition);
        let (name, parameters) = parse_head(head);
        (vocabulary.definitions).insert(name, (parameters, parse(body)));
    }
    for declaration in chapters.iter().flat_map(|chapter| chapter.state) {
        let (head, rest) = declaration.split_once(": ").expect(declaration);
        let (name, indices) = parse_head(head);
        let sort = |index: &String| match Type::named(index) {
            Some(Type::Of(sort)) => sort,
            _ => panic!("{name} is indexed by {index}, which is no sort"),
        };
        let mut parts = rest.split(" = ");
        let ty = parts.next().and_then(Type::named).expect(declaration);
        let is_taken = vocabulary.definitions.contains_key(&name);
        assert!(!is_taken && vocabulary.variable(&name).is_none(), "{name}");
        let variable = Variable {
            indices: indices.iter().map(sort).collect(),
            initial: (parts.next()).map(|text| Scope::new(&vocabulary, &[]).read(text, ty)),
            name,
            ty,
        };
        vocabulary.variables.push(variable);
    }
    assert!(vocabulary.variables.len() <= u128::BITS as usize);
    vocabulary
}

/// Reads the formulas that share one list of parameters.
struct Reader<'a> {
    chapters: &'a [Chapter],
    vocabulary: &'a Vocabulary,
    parameters: &'a [String],
}

impl Reader<'_> {
    fn scope(&self) -> Scope<'_> {
        Scope::new(self.vocabulary, self.parameters)
    }

    fn close(&self, scope: Scope, body: Expr) -> Open {
        Open {
            slots: scope.slots,
            first_variable: 1 + self.parameters.len(),
            body,
        }
    }

    fn open(&self, text: &str, ty: Type) -> Open {
        let mut scope = self.scope();
        let body = scope.read(text, ty);
        self.close(scope, body)
    }

    fn clauses(&self, texts: &[&'static str]) -> Vec<Clause> {
        texts.iter().map(|text| self.clause(text, text)).collect()
    }

    fn clause(&self, name: &'static str, text: &str) -> Clause {
        let formula = self.open(text, Type::Bool);
        let mut stages = vec![Vec::new(); formula.variables().count() + 1];
        let (mut premises, mut conclusion) = (Vec::new(), &formula.body);
        while let Expr::Binary(Operator::Implies, parts) = conclusion {
            premises.push(&parts[0]);
            conclusion = &parts[1];
        }
        while let Some(premise) = premises.pop() {
            if let Expr::Binary(Operator::And, parts) = premise {
                premises.extend(parts.iter().rev());
                continue;
            }
            let mut stage = 0;
            premise.walk(&mut |part| {
                if let Expr::Slot(slot) = part {
                    stage = stage.max((slot + 1).saturating_sub(formula.first_variable));
                }
            });
            stages[stage].push(premise.clone());
        }
        let mut reads = 0;
        formula.body.walk(&mut |part| {
            if let Expr::State(variable, _) = part {
                reads |= 1 << variable;
            }
        });
        Clause {
            name,
            reads,
            conclusion: conclusion.clone(),
            formula,
            stages,
        }
    }

    fn action(&self, name: &str, action: &text::Action) -> Action {
        let (mut updates, bound) = (Vec::new(), self.scope().parameters());
        (action.updates.iter()).for_each(|text| self.update(text, &bound, &mut updates));
        let writes = (updates.iter()).fold(0u128, |bits, update| bits | 1 << update.variable);
        assert_eq!(
            writes.count_ones() as usize,
            updates.len(),
            "{name} assigns twice"
        );
        Action {
            name: name.to_owned(),
            parameters: self.scope().slots.split_off(1),
            assumes: self.clauses(action.assumes),
            guards: self.clauses(action.guards),
            updates,
            writes,
            witnesses: action
                .witnesses
                .iter()
                .flat_map(|w| self.witnesses(w))
                .collect(),
        }
    }

    fn witnesses(&self, witnesses: &[text::Witness]) -> Vec<Witness> {
        let witnesses = witnesses.iter().map(|witness| match witness {
            text::Witness::Meet(a, b) => {
                Witness::Meet([a, b].map(|set| self.open(set, Type::Of(Sort::Set))))
            }
            text::Witness::Instant(time) => Witness::Instant(self.open(time, Type::Int)),
            text::Witness::Ballot(name, term, batch) => Witness::Ballot(
                name,
                [
                    self.open(term, Type::Of(Sort::Term)),
                    self.open(batch, Type::Of(Sort::Batch)),
                ],
            ),
        });
        witnesses.collect()
    }

    fn update(&self, text: &str, bound: &Bindings, updates: &mut Vec<Update>) {
        let mut scope = self.scope();
        let Some((target, value)) = text.split_once(":=") else {
            return self.call_procedure(text, bound, updates);
        };
        let (Expr::State(variable, indices), ty) = scope.check(&parse(target), bound) else {
            panic!("{target} cannot be assigned")
        };
        let known = scope.slots.len();
        let value = coerce(scope.check(&parse(value), bound), ty);
        assert_eq!(scope.slots.len(), known, "a variable is unbound in {text}");
        updates.push(Update {
            variable,
            indices: indices.into(),
            value: self.close(scope, value),
        });
    }

    fn call_procedure(&self, text: &str, bound: &Bindings, updates: &mut Vec<Update>) {
        let Syntax::Call(name, arguments) = parse(text) else {
            panic!("{text} is no update")
        };
        let procedures = self.chapters.iter().flat_map(|chapter| chapter.procedures);
        let mut procedures = procedures.map(|(head, lines)| (parse_head(head), lines));
        let ((_, parameters), lines) = procedures.find(|(head, _)| head.0 == name).expect(text);
        let mut scope = self.scope();
        let arguments = arguments.iter().map(|a| scope.check(a, bound)).collect();
        assert_eq!(scope.slots.len(), 1 + self.parameters.len(), "in {text}");
        let bound = bind(&name, &parameters, arguments);
        (lines.iter()).for_each(|line| self.update(line, &bound, updates));
    }
}
