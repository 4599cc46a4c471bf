//! Recursive least squares, beside the covariance-form loop that one would write by hand.

use orthofactor::adaptive::*;

use crate::data::{C64, random};
use crate::harness::{Contestant, OURS, Times, check, race};
use crate::report::{Report, Size};

/// A timed step is this many samples, so microseconds a step are nanoseconds a sample.
const SAMPLES: usize = 1000;
const FORGETTING: f64 = 0.99;
const PRIOR: f64 = 1e-2;

pub fn run(report: &mut Report) {
    for (build, vectorised) in [("default flags", false), ("built for this processor", true)] {
        let title = |name: &str| format!("{name}, 1000 samples, beside the plain loop ({build})");
        let sizes = [8, 32, 128];
        report.table(&title("QrdRls"), &sizes, Size::Order, |n| case(n, QrdRls::new, vectorised));
        report
            .table(&title("InverseQrdRls"), &sizes, Size::Order, |n| case(n, InverseQrdRls::new, vectorised));
    }
}

/// White input and its exact response, which repeat without a seam.
struct Signals {
    system: Vec<f64>,
    inputs: Vec<f64>,
    desireds: Vec<f64>,
}

impl Signals {
    fn new(taps: usize) -> Self {
        let (system, inputs) = (
            random::<f64>(1, taps, 1, 1.0).col(0).to_vec(),
            random::<f64>(2, SAMPLES, 1, 1.0).col(0).to_vec(),
        );
        let desired = |t: usize| (0..taps).map(|k| system[k] * inputs[(t + SAMPLES - k) % SAMPLES]).sum();
        Self { desireds: (0..SAMPLES).map(desired).collect(), system, inputs }
    }

    /// A contestant that has converged already, and whose answer is its weights.
    fn enter<'a, S: Clone + 'a>(
        &'a self,
        name: &'static str,
        mut state: S,
        step: impl Fn(&mut S, &Self, &mut [f64]) + 'a,
        weights: impl Fn(&S) -> Vec<f64> + 'a,
    ) -> Contestant<'a> {
        let mut errors = vec![0.0; SAMPLES];
        (0..4).for_each(|_| step(&mut state, self, &mut errors));
        Contestant::new(
            name,
            state,
            move |state| step(state, self, &mut errors),
            move |state| weights(state).into_iter().map(C64::from).collect(),
        )
    }

    fn ours<'a, F: AdaptiveFilter<f64> + Clone + 'a>(
        &'a self,
        name: &'static str,
        make: fn(Settings) -> orthofactor::Result<F>,
    ) -> Contestant<'a> {
        let filter = make(Settings::new(self.system.len()).forgetting(FORGETTING).prior(PRIOR))
            .expect("the settings are valid");
        let step = |filter: &mut F, signals: &Self, errors: &mut [f64]| {
            filter.process(&signals.inputs, &signals.desireds, errors).expect("the samples are finite");
        };
        self.enter(name, filter, step, F::weights)
    }

    fn expected(&self) -> Vec<C64> {
        self.system.iter().map(C64::from).collect()
    }
}

fn case<F: AdaptiveFilter<f64> + Clone>(
    taps: usize,
    make: fn(Settings) -> orthofactor::Result<F>,
    vectorised: bool,
) -> Times {
    let signals = Signals::new(taps);
    let step = if vectorised { Plain::process_natively } else { Plain::process };
    let mut contestants =
        [signals.ours(OURS, make), signals.enter("plain", Plain::new(taps), step, |plain| plain.w.clone())];
    check(&mut contestants, &signals.expected(), 1e-10);
    race(&mut contestants)
}

/// The covariance form on a full symmetric matrix, with no check and no guard.
#[derive(Clone)]
struct Plain {
    p: Vec<f64>,
    w: Vec<f64>,
    x: Vec<f64>,
    q: Vec<f64>,
}

impl Plain {
    fn new(n: usize) -> Self {
        let p = (0..n * n).map(|k| if k % (n + 1) == 0 { 1.0 / PRIOR } else { 0.0 }).collect();
        Self { p, w: vec![0.0; n], x: vec![0.0; n], q: vec![0.0; n] }
    }

    #[inline(always)]
    fn process(&mut self, signals: &Signals, errors: &mut [f64]) {
        let (Self { p, w, x, q }, n) = (self, signals.system.len());
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        for ((&input, &desired), error) in signals.inputs.iter().zip(&signals.desireds).zip(errors) {
            x.copy_within(..n - 1, 1);
            x[0] = input;
            // By columns, which the compiler can vectorise and a sum along rows it cannot.
            q.fill(0.0);
            for (column, x) in p.chunks_exact(n).zip(&*x) {
                for (q, p) in q.iter_mut().zip(column) {
                    *q += p * x;
                }
            }
            let gain = 1.0 / (FORGETTING + dot(x, q));
            *error = desired - dot(x, w);
            let (step, root) = (gain * *error, gain.sqrt());
            for (w, q) in w.iter_mut().zip(&mut *q) {
                *w += *q * step;
                // Both triangles then round alike. Otherwise the matrix loses its symmetry and diverges.
                *q *= root;
            }
            for (column, across) in p.chunks_exact_mut(n).zip(&*q) {
                for (p, down) in column.iter_mut().zip(&*q) {
                    *p = (*p - down * across) * (1.0 / FORGETTING);
                }
            }
        }
    }

    fn process_natively(&mut self, signals: &Signals, errors: &mut [f64]) {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            #[target_feature(enable = "avx2,fma")]
            fn wide(plain: &mut Plain, signals: &Signals, errors: &mut [f64]) {
                plain.process(signals, errors);
            }
            // SAFETY: the processor has both features.
            return unsafe { wide(self, signals, errors) };
        }
        self.process(signals, errors);
    }
}

/// The time of each single-channel filter, for the table in the guide of `adaptive`.
pub fn catalogue(_: &mut Report) {
    for taps in [32, 128] {
        let signals = Signals::new(taps);
        macro_rules! enter {
            ($($filter:ident),*) => { vec![$(signals.ours(stringify!($filter), $filter::new)),*] };
        }
        let mut contestants = enter!(
            QrdRls,
            InverseQrdRls,
            GentlemanRls,
            HouseholderRls,
            ConventionalRls,
            ScaledRls,
            WindowRls,
            Lattice,
            GivensLattice,
            ScaledLattice,
            RampedLattice,
            FastInverseQr,
            InterpolationRls,
            ExtendedGivensRls,
            StarRls,
            ApproximateQrLs,
            TransformQrLs,
            QrLms,
            Nlms,
            TransformLms
        );
        // The approximate filters converge slowly, so this only shows that each has learned the system.
        check(&mut contestants, &signals.expected(), 0.5);
        println!("\n### Nanoseconds a sample at {taps} taps\n\n| filter | time |\n| --- | ---: |");
        race(&mut contestants)
            .iter()
            .for_each(|(name, seconds)| println!("| {name} | {:.0} |", 1e6 * seconds));
    }
}
