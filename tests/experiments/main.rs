//! The Monte Carlo experiments on nonlinear filters. A small program of its own, so that it is quick to build with
//! `--release`.

#[path = "../suite/imm/draw.rs"]
mod draw;
#[path = "../suite/support.rs"]
#[allow(dead_code, unused_macros, reason = "the suite uses the rest")]
mod support;

mod growth;
mod heavy_tails;
mod imm;
mod manual;
mod radar;
