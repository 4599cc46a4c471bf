//! Householder QR, and solving with it.

use std::hint::black_box;

use orthofactor::{Qr, Scalar};

use crate::support::{Group, random};

pub(crate) fn run<T: Scalar>(group: &mut Group) {
    for (m, n) in [(16, 16), (75, 75), (256, 256), (10_000, 32)] {
        let a = random::<T>(1, m, n, 1.0);
        group.bench_function(format!("new/{m}x{n}"), |bencher| {
            bencher.iter(|| Qr::new(black_box(&a)).unwrap())
        });
    }
    for (m, n) in [(64, 16), (1000, 128)] {
        let (qr, b) = (Qr::new(&random::<T>(1, m, n, 1.0)).unwrap(), random::<T>(2, m, 1, 1.0));
        group.bench_function(format!("solve/{m}x{n}"), |bencher| {
            bencher.iter(|| qr.solve(black_box(b.as_slice())).unwrap());
        });
    }
}
