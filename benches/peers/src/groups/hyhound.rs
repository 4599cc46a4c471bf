//! Rank-k changes beside the hyhound wheel, which runs in a Python process. Its times include the interpreter's.

use std::cell::RefCell;
use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use super::cholesky::{BOTH_WAYS, ORDERS_AND_RANKS, case};
use crate::harness::Contestant;
use crate::report::{Report, Size};

pub fn run(report: &mut Report) {
    let mut server =
        Command::new(std::env::var("PEERS_PYTHON").expect("PEERS_PYTHON is unset: use benches/peers/run"))
            .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/hyhound_server.py"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .expect("Python runs");
    let pipes = std::rc::Rc::new(RefCell::new((
        server.stdin.take().unwrap(),
        BufReader::new(server.stdout.take().unwrap()),
    )));
    let sizes: Vec<_> = ORDERS_AND_RANKS.into_iter().filter(|&(n, _)| n >= 128).collect();
    for (direction, sign) in BOTH_WAYS {
        report.table(
            &format!("beside hyhound, {direction}"),
            &sizes,
            |(n, k)| Size::Rank(n, k),
            |(n, k)| {
                case::<f64>(n, k, sign, |change| {
                    let (added, pipes) = (change.added(), pipes.clone());
                    let peer = Contestant::remote("hyhound", move |steps| {
                        let ((ask, answer), mut line) = (&mut *pipes.borrow_mut(), String::new());
                        writeln!(ask, "{n} {added} {} {steps}", k - added).expect("the server is running");
                        answer.read_line(&mut line).expect("the server is running");
                        line.trim().parse().expect("the server prints a time")
                    });
                    vec![change.ours(), peer]
                })
            },
        );
    }
    drop(pipes);
    server.wait().expect("the server ends with its input");
}
