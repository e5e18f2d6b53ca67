//! Numbers the names of operations, so that two spellings of one name share a number.

use super::Table;
use super::dialect::Dialect;
use super::scalar::Token;
use super::verb::Verb;
use crate::Value;

const NO_NAME: &str =
    "expected the name of an operation, such as read, in `f`; --field NAME=f names another field";

#[derive(Clone, Debug)]
pub(crate) struct Name {
    /// As it was first spelt.
    pub text: String,
    pub verb: Verb,
    pub first_line: u32,
}

#[derive(Default)]
pub(super) struct Namer {
    spellings: Table,
    number_of_spelling: Vec<u16>,
    lower_case: Table,
    pub names: Vec<Name>,
}

impl Namer {
    #[inline(always)]
    pub fn number(
        &mut self,
        token: Option<&Token>,
        line: u32,
        dialect: &Dialect,
    ) -> Result<u16, String> {
        let token = token.filter(|token| !token.is_nil()).ok_or(NO_NAME)?;
        let spelling = self.spellings.number_token(token) as usize;
        if spelling == self.number_of_spelling.len() {
            self.learn(token.clone().into_value(), line, dialect)?;
        }
        Ok(self.number_of_spelling[spelling])
    }

    #[cold]
    fn learn(&mut self, spelling: Value, line: u32, dialect: &Dialect) -> Result<(), String> {
        let written = spelling.unquoted();
        let written = written.strip_prefix(':').unwrap_or(&written).trim_ascii();
        let text = match (dialect.operation(written), &spelling) {
            (Some(meant), _) => meant,
            (None, Value::Text(_)) => written,
            (None, Value::Int(_) | Value::Bool(_)) => {
                return Err(format!(
                    "the operation is {written}, not a name; say what each means, as in --op-names 0=get,1=put,2=append"
                ));
            }
            _ => return Err(NO_NAME.into()),
        };
        let number = self.lower_case.number_text(&text.to_ascii_lowercase());
        if number as usize == self.names.len() {
            self.names.push(Name {
                text: text.into(),
                verb: Verb::of(text),
                first_line: line,
            });
        }
        let number = u16::try_from(number)
            .map_err(|_| "more names of operations than the limit of 65,536")?;
        self.number_of_spelling.push(number);
        Ok(())
    }
}
