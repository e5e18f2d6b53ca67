//! What values say about how an operation ended.

use crate::Value;

const SUCCESS: &str = "ok okay success successful succeeded done ack acked acknowledged committed \
    applied completed complete stored written appended added enqueued true yes none noerror 200ok \
    statusok writeok putok setok casok addok readok acquired released locked unlocked";
const FAILURE: &str = "fail failed failure error err timeout timedout unknown indeterminate \
    ambiguous maybe abort aborted refused rejected unavailable cancelled canceled crashed pending \
    exception nack lost dropped";
/// Parts of longer messages.
const SIGNS_OF_FAILURE: &str = "fail timeout timedout deadline unknown indeterminate abort refused \
    reject unavailable cancel crash exception reset noleader notleader wrongleader errmaybe";
const SIGNS_OF_ABSENCE: &str = "notfound nokey nosuchkey notexist nonode missing absent empty";

/// A name or word without the case and punctuation in which its spellings differ.
pub(super) fn fold(text: &str) -> String {
    let kept = text.chars().filter(|&c| c.is_alphanumeric() || c == '.');
    kept.flat_map(char::to_lowercase).collect()
}

pub(super) fn is_among(word: &str, words: &str) -> bool {
    words.split(' ').any(|known| known == word)
}

fn is_word_among(value: &Value, words: &str) -> bool {
    // Most values are data, and are turned away here without being copied.
    let could_be = |text: &&str| (2..=16).contains(&text.len());
    let text = value.as_text().filter(could_be);
    text.is_some_and(|text| is_among(&fold(text), words))
}

fn has_sign(value: &Value, signs: &str) -> bool {
    match value {
        Value::Text(text) => {
            let text = fold(text).replace("failover", "");
            signs.split(' ').any(|sign| text.contains(sign))
        }
        Value::List(items) => items.iter().any(|item| has_sign(item, signs)),
        _ => false,
    }
}

impl Value {
    /// What Go leaves in a field that nobody set.
    pub(crate) fn is_blank(&self) -> bool {
        match self {
            Self::Nil | Self::Bool(false) | Self::Int(0) => true,
            Self::Text(text) => text.is_empty(),
            Self::List(items) => items.is_empty(),
            Self::Map(entries) => entries.iter().all(|(_, value)| value.is_blank()),
            _ => false,
        }
    }

    pub(crate) fn says_success(&self) -> bool {
        *self == Self::Bool(true) || is_word_among(self, SUCCESS)
    }

    pub(crate) fn says_failure(&self) -> bool {
        is_word_among(self, FAILURE)
    }

    pub(crate) fn mentions_failure(&self) -> bool {
        self.says_failure() || has_sign(self, SIGNS_OF_FAILURE)
    }

    pub(crate) fn mentions_absence(&self) -> bool {
        has_sign(self, SIGNS_OF_ABSENCE)
    }

    /// As it would be typed in a flag.
    pub(crate) fn unquoted(&self) -> String {
        self.as_text().map_or_else(|| self.to_string(), Into::into)
    }
}
