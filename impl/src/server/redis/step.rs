//! What a session hands to its pipeline.

use super::reply::Reply;
use super::shape::Shape;
use crate::server::kv::{Read, Update};

/// What a request comes to.
pub enum Step {
    Reply(Reply),
    Read(Read, Shape),
    Update(Update, Shape),
}
