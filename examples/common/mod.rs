//! What the examples share.

#![allow(dead_code, reason = "each example uses only a part")]

pub(crate) mod plot;

/// The result of anything that an example does.
pub(crate) type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;
