//! One update and predict of a dense linear model.

use std::ffi::c_char;

use nalgebra::{Const, SMatrix, SVector};
use orthofactor::kalman::KalmanBank;
use orthofactor::{Covariance, KalmanFilter, Linear, Mat};

use crate::data::{C64, random, widen};
use crate::harness::{Contestant, OURS, Times, check, race};
use crate::native::{int, openblas, slicot};
use crate::report::{Report, Size};

#[rustfmt::skip]
type Fb01qd = unsafe extern "C" fn(
    &c_char, &c_char, &i32, &i32, &i32, *mut f64, &i32, *const f64, &i32, *const f64, &i32, *const f64, &i32,
    *const f64, &i32, *mut f64, &i32, *mut f64, &i32, &f64, *mut i32, *mut f64, &i32, &mut i32, usize, usize,
);
#[rustfmt::skip]
type Gemv = unsafe extern "C" fn(&c_char, &i32, &i32, &f64, *const f64, &i32, *const f64, &i32, &f64, *mut f64, &i32);
type Trsv = unsafe extern "C" fn(&c_char, &c_char, &c_char, &i32, *const f64, &i32, *mut f64, &i32);

const BANK: usize = 1024;

/// A stable model with dense matrices. The first mean is zero, and the first covariance the identity.
struct Problem {
    f: Mat<f64>,
    h: Mat<f64>,
    q: Covariance<f64>,
    r: Covariance<f64>,
    z: Vec<f64>,
}

fn numbers(mean: &[f64]) -> Vec<C64> {
    mean.iter().map(|&x| widen(x)).collect()
}

impl Problem {
    fn new(n: usize, m: usize) -> Self {
        let near = |seed: u64, n: usize, diagonal: f64| {
            let mut a = random::<f64>(seed, n, n, 0.2 / (n as f64).sqrt());
            (0..n).for_each(|i| a[(i, i)] += diagonal);
            a
        };
        let noise = |seed: u64, n: usize| Covariance::from_factor(&near(seed, n, 0.5)).unwrap();
        let z = random::<f64>(5, m, 1, 1.0).col(0).to_vec();
        Self { f: near(1, n, 0.75), h: random(2, m, n, 1.0), q: noise(3, n), r: noise(4, m), z }
    }

    fn ours(&self) -> Contestant<'_> {
        let n = self.f.nrows();
        let start =
            KalmanFilter::new(&vec![0.0; n], &Covariance::from_variances(&vec![1.0; n]).unwrap()).unwrap();
        let step = |kf: &mut KalmanFilter<f64>| {
            kf.update(&Linear::new(&self.h, &self.r), &self.z).unwrap();
            kf.predict(&Linear::new(&self.f, &self.q)).unwrap();
        };
        Contestant::new(OURS, start, step, |kf| numbers(kf.mean()))
    }

    fn bank(&self) -> Contestant<'_> {
        let (n, z) = (self.f.nrows(), Mat::from_fn(self.z.len(), BANK, |i, _| self.z[i]));
        let start = KalmanBank::new(BANK, &vec![0.0; n], &Covariance::from_variances(&vec![1.0; n]).unwrap())
            .unwrap();
        let step = move |bank: &mut KalmanBank<f64>| {
            bank.update(&Linear::new(&self.h, &self.r), &z).unwrap();
            bank.predict(&Linear::new(&self.f, &self.q)).unwrap();
        };
        Contestant::new(OURS, start, step, |bank| numbers(bank.means().col(BANK - 1)))
    }

    /// The routine moves only the factor, so BLAS moves the mean.
    fn slicot(&self) -> Contestant<'_> {
        // SAFETY: these are the routines' types.
        let (fb01qd, gemv, trsv): (Fb01qd, Gemv, Trsv) =
            unsafe { (slicot("fb01qd"), openblas("dgemv"), openblas("dtrsv")) };
        let ((n, m), [q, r]) =
            ((self.h.ncols(), self.h.nrows()), [&self.q, &self.r].map(|c| c.factor().to_mat()));
        let (mut root, mut gain, mut work, mut integers) =
            (r.clone(), vec![0.0; n * m], vec![0.0; 4 * (n + m) * (n + 32)], vec![0; m]);
        let (mut e, mut next, rows, outputs) = (self.z.clone(), vec![0.0; n], int(n), int(m));
        let [no, plain, lower] = [b'N', b'P', b'L'].map(|letter| letter as c_char);
        let step = move |(x, s): &mut (Vec<f64>, Mat<f64>)| {
            root.as_mut_slice().copy_from_slice(r.as_slice());
            e.copy_from_slice(&self.z);
            let (f, h, q, mut info) =
                (self.f.as_slice().as_ptr(), self.h.as_slice().as_ptr(), q.as_slice().as_ptr(), 0);
            let (s, root, gain) =
                (s.as_mut_slice().as_mut_ptr(), root.as_mut_slice().as_mut_ptr(), gain.as_mut_ptr());
            // SAFETY: each array has the size that the routine documents.
            #[rustfmt::skip]
            unsafe {
                fb01qd(
                    &no, &plain, &rows, &rows, &outputs, s, &rows, f, &rows, q, &rows, q, &1, h, &outputs, root, &outputs,
                    gain, &rows, &0.0, integers.as_mut_ptr(), work.as_mut_ptr(), &int(work.len()), &mut info, 1, 1,
                );
                gemv(&no, &outputs, &rows, &-1.0, h, &outputs, x.as_ptr(), &1, &1.0, e.as_mut_ptr(), &1);
                trsv(&lower, &no, &no, &outputs, root, &outputs, e.as_mut_ptr(), &1);
                gemv(&no, &rows, &rows, &1.0, f, &rows, x.as_ptr(), &1, &0.0, next.as_mut_ptr(), &1);
                gemv(&no, &rows, &outputs, &1.0, gain, &rows, e.as_ptr(), &1, &1.0, next.as_mut_ptr(), &1);
            };
            assert_eq!(info, 0);
            std::mem::swap(x, &mut next);
        };
        Contestant::new("FB01QD", (vec![0.0; n], Mat::identity(n)), step, |(x, _)| numbers(x))
    }

    fn race<'a>(&'a self, peers: impl IntoIterator<Item = Contestant<'a>>) -> Times {
        self.race_as(self.ours(), peers)
    }

    fn race_as<'a>(&'a self, ours: Contestant<'a>, peers: impl IntoIterator<Item = Contestant<'a>>) -> Times {
        let mut contestants: Vec<_> = [ours].into_iter().chain(peers).collect();
        // By the textbook: from a mean of zero, it is F Hᵀ (H Hᵀ + R)⁻¹ z.
        let [f, h, r] = [&self.f, &self.h, &self.r.to_mat()]
            .map(|a| nalgebra::DMatrix::from_column_slice(a.nrows(), a.ncols(), a.as_slice()));
        let weights =
            (&h * h.transpose() + r).lu().solve(&nalgebra::DVector::from_column_slice(&self.z)).unwrap();
        check(&mut contestants, &numbers((f * h.transpose() * weights).as_slice()), 1e-11);
        race(&mut contestants)
    }
}

/// The same model with sizes that are fixed at compile time.
struct Fixed<const N: usize, const M: usize> {
    f: SMatrix<f64, N, N>,
    ft: SMatrix<f64, N, N>,
    q: SMatrix<f64, N, N>,
    h: SMatrix<f64, M, N>,
    ht: SMatrix<f64, N, M>,
    r: SMatrix<f64, M, M>,
}

impl<const N: usize, const M: usize> adskalman::TransitionModelLinearNoControl<f64, Const<N>>
    for Fixed<N, M>
{
    fn F(&self) -> &SMatrix<f64, N, N> {
        &self.f
    }
    fn FT(&self) -> &SMatrix<f64, N, N> {
        &self.ft
    }
    fn Q(&self) -> &SMatrix<f64, N, N> {
        &self.q
    }
}

impl<const N: usize, const M: usize> adskalman::ObservationModel<f64, Const<N>, Const<M>> for Fixed<N, M>
where
    Const<M>: nalgebra::DimMin<Const<M>, Output = Const<M>>,
{
    fn H(&self) -> &SMatrix<f64, M, N> {
        &self.h
    }
    fn HT(&self) -> &SMatrix<f64, N, M> {
        &self.ht
    }
    fn R(&self) -> &SMatrix<f64, M, M> {
        &self.r
    }
}

fn against_crates<const N: usize, const M: usize>(bank: bool) -> Times
where
    Const<M>: nalgebra::DimMin<Const<M>, Output = Const<M>>,
{
    use adskalman::{
        CovarianceUpdateMethod, ObservationModel, StateAndCovariance, TransitionModelLinearNoControl,
    };
    use kfilter::measurement::LinearMeasurement;
    use kfilter::{KalmanFilter as _, KalmanLinearNoInput, KalmanPredict, KalmanUpdate};

    let problem = Problem::new(N, M);
    let (f, q) = (
        SMatrix::from_column_slice(problem.f.as_slice()),
        SMatrix::from_column_slice(problem.q.to_mat().as_slice()),
    );
    let (h, r) = (
        SMatrix::from_column_slice(problem.h.as_slice()),
        SMatrix::from_column_slice(problem.r.to_mat().as_slice()),
    );
    let (model, z) = (
        Fixed::<N, M> { f, ft: f.transpose(), q, h, ht: h.transpose(), r },
        SVector::from_column_slice(&problem.z),
    );
    // This crate is on an older nalgebra.
    let [old_f, old_q] = [f, q].map(|a| nalgebra34::SMatrix::from(a.data.0));
    let measurement = LinearMeasurement::new(h.data.0.into(), r.data.0.into(), z.data.0.into());
    let kfilter = Contestant::new(
        "kfilter",
        KalmanLinearNoInput::<f64, N>::new(
            old_f,
            old_q,
            nalgebra34::SVector::zeros(),
            nalgebra34::SMatrix::identity(),
        ),
        |kf| {
            let _ = kf.update(&measurement);
            let _ = kf.predict();
        },
        |kf| numbers(kf.state().as_slice()),
    );
    let adskalman = Contestant::new(
        "adskalman",
        StateAndCovariance::<f64, Const<N>>::new(SVector::zeros(), SMatrix::identity()),
        |estimate| {
            let filtered = model.update(estimate, &z, CovarianceUpdateMethod::OptimalKalmanForcedSymmetric);
            *estimate = model.predict(&filtered.unwrap());
        },
        |estimate| numbers(estimate.state().as_slice()),
    );
    if !bank {
        return problem.race([kfilter, adskalman]);
    }
    let mut times = problem.race_as(problem.bank(), [kfilter, adskalman]);
    times[0].1 /= BANK as f64;
    times
}

/// The time is for one filter of the bank. The peers run a single filter, which stays in the cache.
pub fn bank(report: &mut Report) {
    let case = |(n, _): (usize, usize)| {
        if n == 4 { against_crates::<4, 2>(true) } else { against_crates::<6, 3>(true) }
    };
    report.table("Bank of 1024 Kalman filters", &[(4, 2), (6, 3)], |(n, m)| Size::Filter(n, m), case);
}

pub fn run(report: &mut Report) {
    let describe = |(n, m): (usize, usize)| Size::Filter(n, m);
    let sizes = [(4, 2), (6, 3), (9, 3), (15, 6), (21, 7), (32, 8), (64, 16)];
    report.table("Kalman cycle, square-root peer", &sizes, describe, |(n, m)| {
        let problem = Problem::new(n, m);
        problem.race([problem.slicot()])
    });
    let case = |(n, _): (usize, usize)| match n {
        4 => against_crates::<4, 2>(false),
        6 => against_crates::<6, 3>(false),
        15 => against_crates::<15, 6>(false),
        21 => against_crates::<21, 7>(false),
        32 => against_crates::<32, 8>(false),
        _ => against_crates::<64, 16>(false),
    };
    report.table("Kalman cycle, covariance-form peers, small", &sizes[..2], describe, case);
    report.table("Kalman cycle, covariance-form peers", &sizes[3..], describe, case);
}
