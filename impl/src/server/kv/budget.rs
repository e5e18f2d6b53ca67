//! Bounds what one operation returns and copies, since it runs under the node's lock.

use super::{Entry, MAX_COPIED_BYTES, MAX_OUTPUT_BYTES, Output, Refusal};

#[derive(Clone)]
pub(super) struct Budget {
    /// This also bounds the copying that a transaction can cause by changing values that its own
    /// output holds.
    output: usize,
    /// For commands whose work is not in proportion to their own size.
    copying: usize,
}

impl Budget {
    #[inline]
    pub fn new() -> Self {
        Self {
            output: MAX_OUTPUT_BYTES,
            copying: MAX_COPIED_BYTES,
        }
    }

    /// A refusal uses up the rest, so that work done only to be refused is not repeated.
    pub fn spend(&mut self, bytes: usize) -> Result<(), Refusal> {
        let rest = self.output.checked_sub(bytes);
        self.output = rest.unwrap_or(0);
        rest.map(drop).ok_or(Refusal::OutputTooLarge)
    }

    /// For work that has been done, and is not refused.
    pub fn charge(&mut self, bytes: usize) {
        self.output = self.output.saturating_sub(bytes);
    }

    pub fn share(&mut self, entry: Option<&Entry>) -> Result<Output, Refusal> {
        self.spend(entry.map_or(0, |entry| entry.value().len()))?;
        Ok(Output::value_of(entry))
    }

    pub fn copy(&mut self, bytes: usize) -> Result<(), Refusal> {
        self.copying = (self.copying.checked_sub(bytes)).ok_or(Refusal::TooMuchCopying)?;
        Ok(())
    }
}
