//! What the name of an operation says about it, whichever the model.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verb {
    Read,
    Dequeue,
    Contains,
    Write,
    Append,
    Enqueue,
    Cas,
    Txn,
    /// To a counter or to a set.
    Add,
    Increment,
    /// Of a key, or from a set.
    Delete,
    /// Taking or releasing one.
    Lock,
    Other,
}

impl Verb {
    pub fn of(name: &str) -> Self {
        match name {
            "read" | "r" | "get" => Self::Read,
            "dequeue" | "deq" => Self::Dequeue,
            "contains" | "contains?" => Self::Contains,
            "write" | "w" | "put" | "set" => Self::Write,
            "append" => Self::Append,
            "enqueue" | "enq" => Self::Enqueue,
            "cas" | "compare-and-set" => Self::Cas,
            "txn" => Self::Txn,
            "add" => Self::Add,
            "incr" | "inc" | "increment" => Self::Increment,
            "delete" | "del" | "remove" => Self::Delete,
            "acquire" | "release" | "lock" | "unlock" => Self::Lock,
            _ if name.bytes().any(|byte| byte.is_ascii_uppercase()) => {
                Self::of(&name.to_ascii_lowercase())
            }
            _ => Self::Other,
        }
    }

    /// Whether it has no argument, and its result is a value that was stored.
    pub fn fetches(self) -> bool {
        matches!(self, Self::Read | Self::Dequeue)
    }

    /// Whether it stores its argument, and has nothing to report.
    pub fn stores(self) -> bool {
        matches!(self, Self::Write | Self::Append | Self::Enqueue)
    }
}
