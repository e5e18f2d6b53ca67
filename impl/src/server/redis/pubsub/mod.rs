//! Publish and subscribe.
//!
//! A message is an update, which every node turns into an event when it applies it. So all nodes
//! have the same messages in the same order, and each hands them to its own subscribers:
//!
//! | File | Holds |
//! |---|---|
//! | `dispatcher` | The task that takes the node's events, while anyone subscribes |
//! | `registry` | Who subscribes to what |
//! | `mailbox` | What waits for one subscriber |
//! | `hub` | The connections' side of those three |

mod dispatcher;
mod hub;
mod mailbox;
mod registry;

pub use hub::{Hub, Membership};
pub use mailbox::Cut;
pub use registry::{Change, Kind, Pattern};
