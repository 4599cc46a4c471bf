//! The experiment of Yuan (2009), *QRD Least-Squares Lattice Algorithms*, §5.6: one-step prediction with ten taps,
//! in ever shorter arithmetic. The library has no short types, so plain recursions stand in for it there.

use std::ops::{Add, Div, Mul, Sub};

use orthofactor::adaptive::{InterpolationRls, Settings};
use orthofactor::{AdaptiveFilter, Lattice, Scalar};

use super::checks::*;
use crate::factors::*;
use crate::support::*;

const TAPS: usize = 10;
const FORGETTING: f64 = 0.996;
const PRIOR: f64 = 0.004;

/// A number whose every operation is rounded to `BITS` bits of fraction.
#[derive(Clone, Copy, Default)]
struct Short<const BITS: u32>(f64);

impl<const BITS: u32> Short<BITS> {
    fn of(x: f64) -> Self {
        let (bits, cut) = (x.to_bits(), 52 - BITS);
        // Ties go to even: they are common in so few bits, and would otherwise bias every sum.
        let rounded = || (bits + (1 << (cut - 1)) - 1 + (bits >> cut & 1)) >> cut << cut;
        Self(if cut == 0 || !x.is_finite() { x } else { f64::from_bits(rounded()) })
    }

    fn prior(lag: usize) -> Self {
        Self::of(PRIOR / FORGETTING.powi(lag as i32))
    }

    /// Adds `gamma x²` to this faded energy. Returns the cosine and the gain.
    fn absorb(&mut self, x: Self, gamma: Self) -> (Self, Self) {
        let (kept, weighted) = (Self::of(FORGETTING * self.0), gamma * x);
        *self = kept + weighted * x;
        (kept / *self, weighted / *self)
    }

    /// What this coefficient leaves of `y`, which then corrects it.
    fn remove(&mut self, x: Self, gain: Self, y: Self) -> Self {
        let rest = y - *self * x;
        *self = *self + gain * rest;
        rest
    }
}

macro_rules! operators {
    ($($name:ident $method:ident),*) => {$(
        impl<const BITS: u32> $name for Short<BITS> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::of(self.0.$method(other.0))
            }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div);

#[derive(Clone, Copy, Default)]
struct Stage<S> {
    energies: [S; 2],
    reflections: [S; 2],
    ladder: S,
    /// The errors, `γ` and the backward gain of the latest sample.
    forward: S,
    backward: S,
    gamma: S,
    gain: S,
}

struct PlainLattice<const BITS: u32>([Stage<Short<BITS>>; TAPS]);

impl<const BITS: u32> PlainLattice<BITS> {
    fn new() -> Self {
        let stage = |m| Stage { energies: [0, m].map(Short::prior), gamma: Short(1.0), ..Stage::default() };
        Self(std::array::from_fn(stage))
    }

    fn step(&mut self, input: f64, desired: f64) -> f64 {
        let (mut f, mut b, mut e, mut gamma) =
            (Short::of(input), Short::of(input), Short::of(desired), Short(1.0));
        for s in &mut self.0 {
            let next_f = s.reflections[0].remove(s.backward, s.gain, f);
            let next_b = s.reflections[1].remove(f, s.energies[0].absorb(f, s.gamma).1, s.backward);
            let (cosine, gain) = s.energies[1].absorb(b, gamma);
            (s.forward, s.backward, s.gamma, s.gain) = (f, b, gamma, gain);
            (f, b, e, gamma) = (next_f, next_b, s.ladder.remove(b, gain, e), gamma * cosine);
        }
        e.0
    }

    /// The forward and backward prediction-error filters of each order.
    fn predictors(&self) -> [[[Short<BITS>; TAPS]; 2]; TAPS] {
        let mut gain = [Short(0.0); TAPS];
        let mut filters = [[gain; 2]; TAPS];
        (filters[0][0][0], filters[0][1][0]) = (Short(1.0), Short(1.0));
        for (m, s) in self.0[..TAPS - 1].iter().enumerate() {
            let ([a, c], mut earlier) = (filters[m], [Short(0.0); TAPS]);
            for k in 0..=m {
                (earlier[k + 1], gain[k]) = (c[k] + s.backward * gain[k], gain[k] + s.gain * c[k]);
            }
            for k in 0..=m + 1 {
                filters[m + 1][0][k] = a[k] - s.reflections[0] * earlier[k];
                filters[m + 1][1][k] = earlier[k] - s.reflections[1] * a[k];
            }
        }
        filters
    }
}

/// The step to a node with `order` neighbours, of which `lag` are newer.
#[derive(Default)]
struct Link<S> {
    future: bool,
    order: usize,
    lag: usize,
    parent: usize,
    delayed: (S, S),
    energies: [S; 2],
    coupling: S,
    coefficient: S,
}

/// Link `i` makes node `i + 1`.
struct PlainRls<const BITS: u32> {
    lattice: PlainLattice<BITS>,
    links: Vec<Link<Short<BITS>>>,
    nodes: Vec<(Short<BITS>, Short<BITS>)>,
    leaves: [usize; TAPS],
    energies: [Short<BITS>; TAPS],
    line: [Short<BITS>; TAPS],
    weights: [Short<BITS>; TAPS],
    period: usize,
    time: usize,
}

impl<const BITS: u32> PlainRls<BITS> {
    fn new(period: usize) -> Self {
        let (zeros, energies) = ([Short(0.0); TAPS], std::array::from_fn(Short::prior));
        let (lattice, links, nodes) = (PlainLattice::new(), Vec::new(), Vec::new());
        let mut rls = Self {
            lattice,
            links,
            nodes,
            leaves: [0; TAPS],
            energies,
            line: zeros,
            weights: zeros,
            period,
            time: 0,
        };
        rls.branch(0, 0, TAPS - 1);
        rls
    }

    fn branch(&mut self, node: usize, low: usize, high: usize) {
        if low == high {
            self.leaves[low] = node;
            return;
        }
        let middle = low.midpoint(high);
        for (future, steps, half) in
            [(false, high - middle, (low, middle)), (true, middle + 1 - low, (middle + 1, high))]
        {
            let mut parent = node;
            for k in 1..=steps {
                let (order, lag) = (TAPS - 1 - (high - low) + k, if future { low + k } else { low });
                let energies = [lag, if future { 0 } else { order }].map(Short::prior);
                let delayed = (Short(0.0), Short(1.0));
                self.links.push(Link { future, order, lag, parent, delayed, energies, ..Link::default() });
                parent = self.links.len();
            }
            self.branch(parent, half.0, half.1);
        }
    }

    fn step(&mut self, input: f64, desired: f64) -> f64 {
        self.lattice.step(input, desired);
        self.nodes.clear();
        self.nodes.push((Short::of(input), Short(1.0)));
        for link in &mut self.links {
            let (node, stage) = (self.nodes[link.parent], &self.lattice.0[link.order]);
            let ((e, gamma), z) = if link.future {
                (std::mem::replace(&mut link.delayed, node), stage.forward)
            } else {
                (node, stage.backward)
            };
            let v = z + link.coupling * e;
            link.coupling = link.coupling + link.energies[0].absorb(e, gamma).1 * z;
            let (cosine, gain) = link.energies[1].absorb(v, gamma);
            self.nodes.push((link.coefficient.remove(v, gain, e), gamma * cosine));
        }
        self.line.rotate_right(1);
        self.line[0] = Short::of(input);
        let error = self.line.iter().zip(self.weights).fold(Short::of(desired), |e, (&x, w)| e - x * w);
        for k in 0..TAPS {
            let (e, gamma) = self.nodes[self.leaves[k]];
            self.weights[k] = self.weights[k] + self.energies[k].absorb(e, gamma).1 * error;
        }
        self.time += 1;
        if self.time.is_multiple_of(self.period) {
            let filters = self.lattice.predictors();
            for link in &mut self.links {
                link.coupling = Short(-filters[link.order][usize::from(!link.future)][link.lag].0);
            }
        }
        error.0
    }
}

/// An AR(10) process of unit power, with noise 30 dB down. The paper gives only its eigenvalue spread, about 1020,
/// which these poles have.
fn process(len: usize) -> Vec<f64> {
    let mut source = Source::new(1);
    let mut x = source.vector::<f64>(len + 1);
    for angle in [0.1, 0.25, 0.4, 0.6, 0.7] {
        for t in 2..x.len() {
            x[t] += 2.0 * 0.835 * (angle * std::f64::consts::PI).cos() * x[t - 1] - 0.835 * 0.835 * x[t - 2];
        }
    }
    let size = power(&x).sqrt();
    x.iter().map(|x| x / size + 1e-3_f64.sqrt() * source.normal::<f64>()).collect()
}

fn power(x: &[f64]) -> f64 {
    x.iter().map(|x| x * x).sum::<f64>() / x.len() as f64
}

fn predicted(x: &[f64], mut step: impl FnMut(f64, f64) -> f64) -> Vec<f64> {
    x.windows(2).map(|pair| step(pair[0], pair[1])).collect()
}

fn settings() -> Settings {
    Settings::new(TAPS).forgetting(FORGETTING).prior(PRIOR)
}

fn library<T: Scalar>(x: &[f64], mut filter: impl AdaptiveFilter<T>) -> Vec<f64> {
    predicted(x, |x, d| widen(filter.step(scalar(x), scalar(d)).unwrap()).re)
}

fn plain_lattice<const BITS: u32>(x: &[f64]) -> Vec<f64> {
    let mut lattice = PlainLattice::<BITS>::new();
    predicted(x, |x, d| lattice.step(x, d))
}

fn plain_rls<const BITS: u32>(x: &[f64], period: usize) -> Vec<f64> {
    let mut rls = PlainRls::<BITS>::new(period);
    predicted(x, |x, d| rls.step(x, d))
}

/// The excess of squared error over the last tenth, in decibels.
fn excess(found: &[f64], exact: &[f64]) -> f64 {
    let start = found.len() / 10 * 9;
    10.0 * (power(&found[start..]) / power(&exact[start..])).log10()
}

/// The start of the first block of 2000 samples that has twice the squared error that it should.
fn failure(found: &[f64], exact: &[f64]) -> Option<usize> {
    found
        .chunks(2000)
        .zip(exact.chunks(2000))
        .position(|(f, e)| !(power(f) < 2.0 * power(e)))
        .map(|i| 2000 * i)
}

#[test]
fn at_full_precision_the_plain_recursions_are_the_library() {
    let x = process(3000);
    let exact = library::<f64>(&x, Lattice::new(settings()).unwrap());
    let rls = library::<f64>(&x, InterpolationRls::new(settings()).unwrap());
    for found in [rls, plain_lattice::<52>(&x), plain_rls::<52>(&x, usize::MAX), plain_rls::<52>(&x, 100)] {
        assert_figure::<f64>("plain recursions against the lattice", distance(&found, &exact), 1e-10);
    }
}

#[test]
fn the_lattice_predicts_near_the_wiener_bound_even_with_five_bits() {
    let x = process(400_000);
    let exact = library::<f64>(&x, Lattice::new(settings()).unwrap());
    assert_figure::<f64>("dB from −6.41", (10.0 * power(&exact[2000..]).log10() + 6.41).abs(), 0.1);
    assert_figure::<f64>("excess dB at 5 bits", excess(&plain_lattice::<5>(&x), &exact), 0.5);
}

#[test]
#[ignore = "two million samples"]
fn single_precision_stays_near_double() {
    let x = process(2_000_000);
    let exact = library::<f64>(&x, Lattice::new(settings()).unwrap());
    let rls = |period| library::<f32>(&x, InterpolationRls::with_reseeding(settings(), period).unwrap());
    for (name, found, bound) in [
        ("Lattice", library::<f32>(&x, Lattice::new(settings()).unwrap()), 3e-6),
        ("InterpolationRls, never reseeded", rls(None), 2e-4),
        ("InterpolationRls", rls(Some(100)), 1e-5),
    ] {
        assert_figure::<f32>(name, distance(&found[1_990_000..], &exact[1_990_000..]) / 100.0, bound);
    }
}

#[test]
#[ignore = "two million samples"]
fn interpolation_needs_twelve_bits_or_reseeding() {
    let x = process(2_000_000);
    let exact = library::<f64>(&x, Lattice::new(settings()).unwrap());
    // The paper has it diverge near 200 000 samples.
    let failed = failure(&plain_rls::<8>(&x[..500_001], usize::MAX), &exact);
    println!("at 8 bits, interpolation fails at {failed:?}");
    assert!(failed.is_some_and(|t| t > 50_000));
    for (name, found, bound) in [
        ("excess dB at 12 bits", plain_rls::<12>(&x, usize::MAX), 1.0),
        ("excess dB at 8 bits, reseeded", plain_rls::<8>(&x, 100), 0.5),
        ("excess dB of the lattice at 5 bits", plain_lattice::<5>(&x), 0.5),
    ] {
        assert_figure::<f64>(name, excess(&found, &exact), bound);
        assert_eq!(failure(&found, &exact), None, "{name}");
    }
}
