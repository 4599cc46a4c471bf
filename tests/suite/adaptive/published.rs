//! The experiments of the papers behind the O(taps²) and approximate filters.

use std::f64::consts::PI;
use std::ops::{Add, Div, Mul, Range, Sub};

use orthofactor::Scalar;
use orthofactor::adaptive::*;

use super::approximate::{EXACT, maker};
use super::checks::*;
use crate::factors::*;
use crate::support::*;

type Signals = (Vec<f64>, Vec<f64>);

fn errors<T: Scalar>(filter: &mut dyn AdaptiveFilter<T>, inputs: &[T], desireds: &[T]) -> Vec<T> {
    let mut errors = vec![T::ZERO; inputs.len()];
    filter.process(inputs, desireds, &mut errors).unwrap();
    errors
}

/// The mean squared error over some samples of all runs, in decibels.
fn level(runs: &[Vec<f64>], samples: Range<usize>) -> f64 {
    let sum: f64 = runs.iter().flat_map(|run| &run[samples.clone()]).map(|e| e * e).sum();
    10.0 * (sum / (runs.len() * samples.len()) as f64).log10()
}

fn curves(name: &str, settings: Settings, runs: &[Signals]) -> Vec<Vec<f64>> {
    runs.iter().map(|(x, d)| errors(&mut *maker(name)(settings).unwrap(), x, d)).collect()
}

/// Eight random taps in white noise, at a signal-to-noise ratio of 30 dB.
fn identification(seed: u64) -> Signals {
    let mut source = Source::new(seed);
    let (inputs, w) = (source.vector(500), system(&mut source, 8));
    let desireds = response(&mut source, &inputs, &w, f64::sqrt(1e-3));
    (inputs, desireds)
}

#[test]
fn identification_settles_at_the_noise() {
    let runs: Vec<_> = (0..100).map(identification).collect();
    for name in EXACT {
        let found = curves(name, Settings::new(8).forgetting(0.98).lagged_prior(), &runs);
        let (early, late) = (level(&found, 40..50), level(&found, 300..500));
        println!("{name}: {early:.2} dB, then {late:.2} dB");
        assert!(early < -27.5 && (-30.0..-29.2).contains(&late));
    }
}

/// The distance of each exact filter from batch least squares after a million unguarded samples; ∞ if it broke down.
fn long_run<T: Scalar>(forgetting: f64, pole: f64) -> [f64; 4] {
    let (mut source, len) = (Source::new(10), 1_000_000);
    let mut last = T::ZERO;
    let mut inputs = coloured::<T>(&mut source, len, pole);
    for x in &mut inputs {
        last = last.scale(real::<T>(pole)) + *x;
        *x = last;
    }
    let w = system::<T>(&mut source, 8);
    let desireds = response(&mut source, &inputs, &w, f64::sqrt(1e-3));
    let rows: Vec<_> = (len - 6000..len).map(|t| delayed(&inputs, t, 8)).collect();
    let expected = batch(&rows, &desireds[len - 6000..], forgetting, &[0.01; 8]);
    EXACT.map(|name| {
        let mut filter = maker::<T>(name)(Settings::new(8).forgetting(forgetting).unguarded()).unwrap();
        let outcome = filter.process(&inputs, &desireds, &mut vec![T::ZERO; len]);
        outcome.map_or(f64::INFINITY, |()| distance(&filter.weights(), &expected))
    })
}

#[test]
#[ignore = "takes several seconds"]
fn a_million_samples_leave_no_drift() {
    for (name, (single, double)) in
        EXACT.iter().zip(long_run::<f32>(0.98, 0.0).into_iter().zip(long_run::<f64>(0.98, 0.0)))
    {
        assert_figure::<f32>(name, single, 1e-5);
        assert_figure::<f64>(name, double, 1e-12);
    }
}

#[test]
#[ignore = "takes several seconds"]
fn only_the_factored_filters_bear_ill_conditioned_input_in_f32() {
    let [gentleman, householder, conventional, _] = long_run::<f32>(0.99, 0.99);
    println!("Gentleman {gentleman:.1e}, Householder {householder:.1e}, conventional {conventional:.1e}");
    assert!(gentleman.max(householder) < 1e-3 && conventional > 1e-2);
}

/// A number whose every operation is rounded to `BITS` significant bits.
#[derive(Clone, Copy)]
struct Short<const BITS: u32>(f64);

impl<const BITS: u32> Short<BITS> {
    fn new(x: f64) -> Self {
        let unit = 1_u64 << (53 - BITS);
        Self(f64::from_bits((x.to_bits() + unit / 2) & !(unit - 1)))
    }
}

macro_rules! rounded {
    ($($name:ident $method:ident),*) => {$(
        impl<const BITS: u32> $name for Short<BITS> {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                Self::new(self.0.$method(other.0))
            }
        }
    )*};
}
rounded!(Add add, Sub sub, Mul mul, Div div);

/// The errors of the plain Householder recursion, for 8 taps, λ = 0.98 and a prior of 0.01.
fn short_householder<const BITS: u32>((inputs, desireds): &Signals) -> Vec<f64> {
    let new = Short::<BITS>::new;
    let dot = |a: [Short<BITS>; 8], b: [Short<BITS>; 8]| (0..8).fold(new(0.0), |sum, i| sum + a[i] * b[i]);
    let mut s: [[_; 8]; 8] =
        std::array::from_fn(|i| std::array::from_fn(|j| new(if i == j { 10.0 } else { 0.0 })));
    let (mut w, mut x, growth) = ([new(0.0); 8], [new(0.0); 8], new(f64::sqrt(0.98).recip()));
    let step = |(&input, &desired): (&f64, &f64)| {
        x.rotate_right(1);
        x[0] = new(input);
        s = s.map(|row| row.map(|entry| entry * growth));
        let k = std::array::from_fn(|j| dot(s.map(|row| row[j]), x));
        let (delta, error) = (new(1.0) + dot(k, k), new(desired) - dot(x, w));
        for i in 0..8 {
            let q = dot(s[i], k);
            let share = q / (delta + new(delta.0.sqrt()));
            (0..8).for_each(|j| s[i][j] = s[i][j] - share * k[j]);
            w[i] = w[i] + q * (error / delta);
        }
        error.0
    };
    inputs.iter().zip(desireds).map(step).collect()
}

#[test]
fn householder_recursion_works_with_short_mantissas() {
    let runs: Vec<_> = (0..100).map(identification).collect();
    let library = curves("Householder", Settings::new(8).forgetting(0.98), &runs[..1]);
    assert!(distance(&short_householder::<53>(&runs[0]), &library[0]) < 1e-11);
    let found =
        [short_householder::<10>, short_householder::<8>, short_householder::<6>, short_householder::<4>]
            .map(|filter| level(&runs.iter().map(filter).collect::<Vec<_>>(), 300..500));
    println!("10, 8, 6 and 4 bits: {found:.1?} dB");
    assert!(found[0] < -29.2 && found[1] < -29.0 && found[2] < -26.0 && found[3] > -20.0);
}

#[test]
fn equalisers_reach_the_wiener_error() {
    let channel =
        [0.0, 1.0, 2.0, 3.0].map(|n: f64| n.min(1.0) * 0.5 * (1.0 + (2.0 * PI * (n - 2.0) / 3.3).cos()));
    let run = |seed| {
        let mut source = Source::new(seed);
        let symbols: Vec<_> = (0..600).map(|_| source.normal::<f64>().signum()).collect();
        (response(&mut source, &symbols, &channel, f64::sqrt(1e-3)), [&[0.0; 7], &symbols[..593]].concat())
    };
    let runs: Vec<_> = (0..60).map(run).collect();
    for name in ["QRD", "EGR", "STAR", "EGR 2", "EGR 5", "STAR 5", "STAR 10"] {
        let found = curves(
            name,
            Settings::new(11).forgetting(0.98).prior(0.004 * f64::powi(0.98, 11)).lagged_prior(),
            &runs,
        );
        let (early, late) = (level(&found, 90..110), level(&found, 400..600));
        println!("{name}: {early:.1} dB, then {late:.1} dB");
        assert!((-26.6..-25.0).contains(&late) && (name.contains(' ') || early < -23.0));
    }
}

/// For each of 100 runs and 800 samples, the errors in the parameters of a resonant system whose first is `a(k)`.
fn resonance(name: &str, forgetting: f64, noise: f64, a: fn(f64) -> f64) -> Vec<Vec<Vec<f64>>> {
    let settings =
        Settings::new(5).forgetting(forgetting).prior(if name == "conventional" { 0.01 } else { 1.0 });
    let run = |seed| {
        let (mut source, mut filter, mut row) =
            (Source::new(seed), maker(name)(settings.unguarded()).unwrap(), [0.0; 5]);
        let step = |k: i32| {
            let truth = [a(k.into()), -0.98, 1.0, 2.0, 0.5];
            row[2] = source.normal();
            let y = output(&row, &truth).re + noise * source.normal::<f64>();
            filter.update(&row, y).unwrap();
            row = [y, row[0], 0.0, row[2], row[3]];
            filter.weights().iter().zip(truth).map(|(w, truth)| w - truth).collect()
        };
        (1..=800).map(step).collect()
    };
    (0..100).map(run).collect()
}

#[test]
fn resonant_system_is_identified_and_tracked() {
    let bias =
        |runs: &[Vec<Vec<f64>>], j: usize| (runs.iter().map(|run| run[799][j]).sum::<f64>() / 100.0).abs();
    for (name, forgetting, bound) in [("conventional", 0.98, 0.015), ("TA", 0.49, 0.04), ("A", 0.49, 0.15)] {
        for noise in [0.1, 0.2, 0.3] {
            let runs = resonance(name, forgetting, noise, |_| -1.96);
            assert_figure::<f64>(name, (0..5).map(|j| bias(&runs, j)).fold(0.0, worse), bound);
        }
    }
    let tracking = [("QR-LMS", 0.49), ("TA", 0.49), ("QRD", 0.98)].map(|(name, forgetting)| {
        let runs = resonance(name, forgetting, 0.1, |k| 2.0 * (0.02 * PI * k).sin());
        let mut rms: Vec<_> = runs
            .iter()
            .map(|run| (run[300..].iter().map(|e| e[0] * e[0]).sum::<f64>() / 500.0).sqrt())
            .collect();
        rms.sort_by(f64::total_cmp);
        rms[50]
    });
    println!("tracking errors of QR-LMS, TA-QR-LS and RLS: {tracking:.2?}");
    assert!(tracking[0] < 0.15 && tracking[1] < 0.3 && tracking[2] > 1.0);
    for name in ["TA", "PTA", "QR-LMS"] {
        assert_figure::<f64>(
            name,
            bias(&resonance(name, 0.32, 0.1, |k| if k > 780.0 { -1.5 } else { -1.96 }), 0),
            0.03,
        );
    }
}

#[test]
fn the_transform_speeds_up_echo_cancellation() {
    let mut misfits = [0.0; 3];
    for seed in 0..10 {
        let mut source = Source::new(seed);
        let mut inputs = coloured::<f64>(&mut source, 1000, 0.5);
        for (radius, angle) in [(0.85, PI / 3.0), (0.7, 2.0 * PI / 3.0)] {
            let mut past = [0.0; 2];
            for x in &mut inputs {
                *x += 2.0 * radius * angle.cos() * past[0] - radius * radius * past[1];
                past = [*x, past[0]];
            }
        }
        let tap = |n: i32| if n < 60 { source.normal::<f64>() * f64::exp(f64::from(-n) / 15.0) } else { 0.0 };
        let mut path: Vec<_> = (0..100).map(tap).collect();
        let size = frobenius(&column(&path));
        path.iter_mut().for_each(|tap| *tap /= size);
        let desireds = response(&mut source, &inputs, &path, 0.01);
        for (misfit, name) in misfits.iter_mut().zip(["TA", "PTA", "A"]) {
            let mut filter = maker(name)(Settings::new(100).forgetting(0.99).prior(1)).unwrap();
            errors(&mut *filter, &inputs, &desireds);
            *misfit += distance(&filter.weights(), &path).powi(2) / 10.0;
        }
    }
    let [ta, pta, plain] = misfits.map(|misfit| 10.0 * misfit.log10());
    println!("TA-QR-LS {ta:.1} dB, PTA-QR-LS {pta:.1} dB, A-QR-LS {plain:.1} dB");
    assert!(ta.max(pta) < -33.0 && ta < plain - 15.0);
}
