//! Gates, with greetings handed over one at a time. A peer falls silent after 20, a lead of more than
//! 40 is far, and a jump is believed after 500.

mod clocks;
mod host;
mod identity;
mod marks;
mod twins;
