//! Banks of adaptive filters, against a loop over our own single filters. A time is for one sample of every filter.

use orthofactor::adaptive::{AdaptiveFilter, LatticeBank, QrdRlsBank, Settings};
use orthofactor::{Complex, Lattice, Mat, QrdRls, Result, Scalar};

use crate::data::{random, tolerance, widen};
use crate::harness::{Contestant, OURS, check_against_last, race};
use crate::report::{Report, Size};

const FILTERS: usize = 1024;
const TAPS: [usize; 3] = [4, 8, 32];
/// The signals repeat after this many samples, and the filters are trained on one such period.
const PERIOD: usize = 128;

type Step<F, T> = fn(&mut F, &[T], &[T], &mut [T]) -> Result<()>;

/// Times trained `filters` on inputs and desired values that have a column for each sample.
fn contestant<'a, T: Scalar, F: Clone + 'a>(
    name: &'static str,
    [inputs, desireds]: &'a [Mat<T>; 2],
    filters: F,
    step: Step<F, T>,
) -> Contestant<'a> {
    let step = move |(filters, at, errors): &mut (F, usize, Vec<T>)| {
        step(filters, inputs.col(*at), desireds.col(*at), errors).expect("the samples are finite");
        *at = (*at + 1) % PERIOD;
    };
    let mut start = (filters, 0, vec![T::ZERO; FILTERS]);
    (0..PERIOD).for_each(|_| step(&mut start));
    Contestant::new(name, start, step, |(.., errors)| errors.iter().map(|&error| widen(error)).collect())
}

fn table<T: Scalar, B: Clone, F: AdaptiveFilter<T> + Clone>(
    report: &mut Report,
    title: &str,
    bank: fn(usize, Settings) -> Result<B>,
    step: Step<B, T>,
    single: fn(Settings) -> Result<F>,
) {
    let signals = [1, 2].map(|seed| random::<T>(seed, FILTERS, PERIOD, 1.0));
    let one_by_one: Step<Vec<F>, T> = |filters, inputs, desireds, errors| {
        for (((filter, &x), &d), error) in filters.iter_mut().zip(inputs).zip(desireds).zip(errors) {
            *error = filter.step(x, d)?;
        }
        Ok(())
    };
    report.table(
        &format!("{title}, filters × taps"),
        &TAPS,
        |taps| Size::Shape(FILTERS, taps),
        |taps| {
            let settings = Settings::new(taps).forgetting(0.995);
            let singles = vec![single(settings).expect("the settings are valid"); FILTERS];
            let mut contestants = [
                contestant(OURS, &signals, bank(FILTERS, settings).expect("the settings are valid"), step),
                contestant("one by one", &signals, singles, one_by_one),
            ];
            check_against_last(&mut contestants, tolerance::<T>());
            race(&mut contestants)
        },
    );
}

fn tables<T: Scalar>(report: &mut Report, scalar: &str) {
    table::<T, _, _>(
        report,
        &format!("QrdRlsBank<{scalar}>"),
        QrdRlsBank::new,
        QrdRlsBank::step,
        QrdRls::new,
    );
    table::<T, _, _>(
        report,
        &format!("LatticeBank<{scalar}>"),
        LatticeBank::new,
        LatticeBank::step,
        Lattice::new,
    );
}

pub fn run(report: &mut Report) {
    tables::<f64>(report, "f64");
    tables::<Complex<f32>>(report, "Complex<f32>");
}
