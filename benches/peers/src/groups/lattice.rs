//! Exact least-squares filters in O(taps): the lattice, and SLICOT's fast QR filter. A time is for one block.

use std::ffi::c_char;

use orthofactor::Lattice;
use orthofactor::adaptive::{AdaptiveFilter, Settings};

use crate::data::{C64, random, widen};
use crate::harness::{Contestant, OURS, check, race};
use crate::native::{int, slicot};
use crate::report::{Report, Size};

/// Samples in a block, and taps.
const SIZES: [(usize, usize); 4] = [(32, 32), (128, 128), (512, 512), (512, 8192)];
/// The signals repeat after this many samples, which every block length divides.
const PERIOD: usize = 1 << 15;
const FORGETTING: f64 = 0.9999;
const PRIOR: f64 = 1e-6;

#[rustfmt::skip]
type Fd01ad = unsafe extern "C" fn(
    &c_char, &i32, &f64, &f64, &f64, &mut f64, *mut f64, *mut f64, *mut f64, *mut f64, *mut f64,
    &mut f64, &mut f64, *mut f64, &mut i32, &mut i32, usize,
);

/// The state of FD01AD, under its own names.
#[derive(Clone)]
struct FastQr {
    routine: Fd01ad,
    efor: f64,
    xf: Vec<f64>,
    epsbck: Vec<f64>,
    cteta: Vec<f64>,
    steta: Vec<f64>,
    yq: Vec<f64>,
    salph: Vec<f64>,
}

impl FastQr {
    fn new(taps: usize) -> Self {
        let zeros = || vec![0.0; taps];
        Self {
            // SAFETY: this is the routine's type, with the hidden length of its string.
            routine: unsafe { slicot("fd01ad") },
            efor: PRIOR.sqrt(),
            xf: zeros(),
            epsbck: [zeros(), vec![1.0]].concat(),
            cteta: vec![1.0; taps],
            steta: zeros(),
            yq: zeros(),
            salph: zeros(),
        }
    }

    /// Gives a posteriori errors, the only ones that the routine has.
    fn process(&mut self, input: &[f64], desired: &[f64], errors: &mut [f64]) {
        let (taps, root) = (int(self.xf.len()), FORGETTING.sqrt());
        let (mut epos, mut warning, mut info) = (0.0, 0, 0);
        for ((x, d), error) in input.iter().zip(desired).zip(errors) {
            // SAFETY: each array has the length that the routine documents.
            unsafe {
                (self.routine)(
                    &(b'B' as c_char),
                    &taps,
                    &root,
                    x,
                    d,
                    &mut self.efor,
                    self.xf.as_mut_ptr(),
                    self.epsbck.as_mut_ptr(),
                    self.cteta.as_mut_ptr(),
                    self.steta.as_mut_ptr(),
                    self.yq.as_mut_ptr(),
                    &mut epos,
                    error,
                    self.salph.as_mut_ptr(),
                    &mut warning,
                    &mut info,
                    1,
                );
            }
        }
        assert_eq!(info, 0, "FD01AD refused its arguments");
    }
}

/// White noise, and three echoes of it, the last at the filter's last tap.
struct Echo {
    input: Vec<f64>,
    desired: Vec<f64>,
    block: usize,
    /// The samples in which a filter converges.
    training: usize,
}

impl Echo {
    fn new(block: usize, taps: usize) -> Self {
        let input = random::<f64>(7, PERIOD, 1, 1.0).col(0).to_vec();
        let heard = |n: usize, lag: usize| n.checked_sub(lag).map_or(0.0, |n| input[n]);
        let desired =
            (0..PERIOD).map(|n| heard(n, 0) - 0.5 * heard(n, taps / 2) + 0.25 * heard(n, taps - 1)).collect();
        Self { input, desired, block, training: 2 * taps }
    }

    /// Times a filter on the blocks that follow its training. Its answer is its output on the first.
    fn contestant<'a, F: Clone + 'a>(
        &'a self,
        name: &'static str,
        trained: F,
        process: impl Fn(&mut F, &[f64], &[f64], &mut [f64]) + 'a,
    ) -> Contestant<'a> {
        let step = move |(filter, at, errors): &mut (F, usize, Vec<f64>)| {
            process(filter, &self.input[*at..][..self.block], &self.desired[*at..][..self.block], errors);
            *at = (*at + self.block) % PERIOD;
        };
        let start = (trained, self.training, vec![f64::NAN; self.block]);
        Contestant::new(name, start, step, |(.., errors)| self.output(errors))
    }

    fn output(&self, errors: &[f64]) -> Vec<C64> {
        self.desired[self.training..].iter().zip(errors).map(|(d, e)| widen(d - e)).collect()
    }
}

pub fn run(report: &mut Report) {
    type Process = fn(&mut Lattice<f64>, &[f64], &[f64], &mut [f64]);
    let by_step: Process = |filter, input, desired, errors| {
        for ((&x, &d), error) in input.iter().zip(desired).zip(errors) {
            *error = filter.step(x, d).expect("the samples are finite");
        }
    };
    let by_block: Process =
        |filter, x, d, errors| filter.process(x, d, errors).expect("the samples are finite");
    for (title, process) in
        [("Lattice::step, samples × taps", by_step), ("Lattice::process, samples × taps", by_block)]
    {
        let case = |(block, taps): (usize, usize)| {
            let echo = Echo::new(block, taps);
            let settings = Settings::new(taps).forgetting(FORGETTING).prior(PRIOR);
            let (mut ours, mut peer) =
                (Lattice::new(settings).expect("the settings are valid"), FastQr::new(taps));
            let (x, d) = (&echo.input[..echo.training], &echo.desired[..echo.training]);
            let mut errors = vec![0.0; echo.training];
            process(&mut ours, x, d, &mut errors);
            peer.process(x, d, &mut errors);
            let mut contestants =
                [echo.contestant(OURS, ours, process), echo.contestant("SLICOT", peer, FastQr::process)];
            check(&mut contestants, &echo.output(&vec![0.0; block]), 1e-5);
            race(&mut contestants)
        };
        report.table(title, &SIZES, |(block, taps)| Size::Shape(block, taps), case);
    }
}
