//! The `par_` methods on two threads, by the wall clock.

use orthofactor::{Cholesky, Mat, Qr};

use crate::data::{probe_lower, probe_upper, random};
use crate::harness::{Contestant, OURS, check_against_last, race};
use crate::report::{Report, Size};

const THREADS: usize = 2;
const SERIAL: &str = "one thread";

pub fn run(report: &mut Report) {
    rayon::ThreadPoolBuilder::new().num_threads(THREADS).build_global().expect("no pool has been made yet");
    let sizes = [(8, 4), (32, 16), (128, 64), (512, 16), (512, 64), (1001, 37), (2048, 4), (2048, 64)];
    for downdate in [false, true] {
        let title =
            format!("Cholesky rank k on two threads, {}", if downdate { "downdate" } else { "update" });
        let case = |(n, k): (usize, usize)| {
            let w = &random::<f64>(1, n, k, 1e-3 / (n as f64).sqrt());
            let contestant = |name: &'static str| {
                let step = move |factor: &mut Cholesky<f64>| {
                    match (name == OURS, downdate) {
                        (true, false) => factor.par_update_block(w),
                        (true, true) => factor.par_downdate_block(w),
                        (false, false) => factor.update_block(w),
                        (false, true) => factor.downdate_block(w),
                    }
                    .unwrap();
                };
                let start = Cholesky::from_lower(&Mat::identity(n)).unwrap();
                Contestant::new(name, start, step, move |factor| {
                    probe_lower(n, |i, j| factor.lower()[(i, j)])
                })
                .by_wall_clock()
            };
            let mut contestants = [OURS, SERIAL].map(contestant);
            check_against_last(&mut contestants, 0.0);
            race(&mut contestants)
        };
        report.table(&title, &sizes, |(n, k)| Size::Rank(n, k), case);
    }
    let case = |n: usize| {
        let a = &random::<f64>(2, n, n, 1.0);
        let mut contestants = [OURS, SERIAL].map(|name| {
            let step = move |qr: &mut Option<Qr<f64>>| {
                *qr = if name == OURS { Qr::par_new(a) } else { Qr::new(a) }.ok()
            };
            let answer = move |qr: &Option<Qr<f64>>| {
                let r = qr.as_ref().unwrap().r();
                probe_upper(n, |i, j| r[(i, j)])
            };
            Contestant::new(name, None, step, answer).by_wall_clock()
        });
        check_against_last(&mut contestants, 0.0);
        race(&mut contestants)
    };
    report.table("Householder QR on two threads", &[16, 256, 512, 1024], Size::Order, case);
}
