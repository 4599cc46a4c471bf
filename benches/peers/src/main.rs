//! Times orthofactor beside its peers, and prints Markdown tables. Start it with `benches/peers/run`.
//!
//! A new group is a file in `groups`, and a line in [`groups::ALL`].

mod data;
mod groups;
mod harness;
mod native;
#[path = "../../../examples/common/plot.rs"]
#[allow(dead_code, reason = "the examples use the rest")]
mod plot;
mod report;

use std::process::ExitCode;

use groups::Group;
use report::Report;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// The groups that the command line names, or all of them, and the largest size to run.
fn parse(mut arguments: impl Iterator<Item = String>) -> Option<(Vec<(&'static str, Group)>, usize)> {
    let (mut chosen, mut max_n) = (Vec::new(), usize::MAX);
    while let Some(argument) = arguments.next() {
        if argument == "--max-n" {
            max_n = arguments.next()?.parse().ok()?;
        } else {
            chosen.push(*groups::ALL.iter().find(|(name, _)| *name == argument)?);
        }
    }
    if chosen.is_empty() {
        chosen.extend(groups::ALL);
    }
    Some((chosen, max_n))
}

fn main() -> ExitCode {
    let Some((chosen, max_n)) = parse(std::env::args().skip(1)) else {
        let names: Vec<_> = groups::ALL.iter().map(|&(name, _)| name).collect();
        eprintln!("usage: benches/peers/run [--max-n N] [GROUP...]");
        eprintln!("  --max-n N  skip matrices of more than N columns");
        eprintln!("  GROUP      {} (all, if none is named)", names.join(", "));
        return ExitCode::from(2);
    };
    println!("Microseconds a call on one thread. The ratio is the best peer's time over ours.");
    println!("{}", native::openblas_version());
    let mut report = Report::new(max_n);
    for (name, group) in chosen {
        group(&mut report);
        report.plot(name);
    }
    report.print_summary();
    ExitCode::SUCCESS
}
