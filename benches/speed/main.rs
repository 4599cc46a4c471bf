//! Criterion benchmarks for all four scalar types. `cargo bench --bench speed -- cholesky/f64` runs a part.
//!
//! The comparison with other libraries is `benches/peers/run`.

mod cholesky;
mod least_squares;
mod qr;
mod support;

use std::time::Duration;

use criterion::Criterion;
use orthofactor::{Complex, Scalar};

fn benchmarks<T: Scalar>(criterion: &mut Criterion, scalar: &str) {
    cholesky::run::<T>(&mut criterion.benchmark_group(format!("cholesky/{scalar}")));
    qr::run::<T>(&mut criterion.benchmark_group(format!("qr/{scalar}")));
    least_squares::run::<T>(&mut criterion.benchmark_group(format!("least_squares/{scalar}")));
}

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1))
        .sample_size(20)
        .configure_from_args();
    benchmarks::<f32>(&mut criterion, "f32");
    benchmarks::<f64>(&mut criterion, "f64");
    benchmarks::<Complex<f32>>(&mut criterion, "c32");
    benchmarks::<Complex<f64>>(&mut criterion, "c64");
    criterion.final_summary();
}
