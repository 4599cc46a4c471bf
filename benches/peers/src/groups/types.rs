//! The Cholesky and QR cases in `f32` and both complex types, beside faer and OpenBLAS.

use faer_routines::Faer;
use orthofactor::{Complex, Scalar};

use super::cholesky::{self, DIRECTIONS};
use super::qr;
use crate::report::{Report, Size};

const ORDERS: [usize; 3] = [32, 149, 512];
const ORDERS_AND_RANKS: [(usize, usize); 3] = [(32, 4), (149, 7), (512, 16)];
const SHAPES: [(usize, usize); 4] = [(16, 16), (75, 75), (256, 256), (2000, 32)];

pub fn run(report: &mut Report) {
    tables::<f32>(report, "f32");
    tables::<Complex<f32>>(report, "c32");
    tables::<Complex<f64>>(report, "c64");
}

fn tables<T: Scalar + Faer>(report: &mut Report, name: &str) {
    for (direction, sign) in DIRECTIONS {
        let case = |(n, k)| {
            cholesky::case::<T>(n, k, sign, |change| {
                let blocks = [4, 16].into_iter().filter(|_| sign > 0.0);
                change.ours_and_faer().into_iter().chain(blocks.map(|block| change.tpqrt(block))).collect()
            })
        };
        report.table(&format!("{name} Cholesky rank 1, {direction}"), &ORDERS, Size::Order, |n| case((n, 1)));
        let title = format!("{name} Cholesky rank k, {direction}");
        report.table(&title, &ORDERS_AND_RANKS, |(n, k)| Size::Rank(n, k), case);
    }
    let case = |(m, n)| qr::case::<T>(m, n, qr::ours_faer_and_lapack);
    report.table(&format!("{name} Householder QR"), &SHAPES, |(m, n)| Size::Shape(m, n), case);
}
