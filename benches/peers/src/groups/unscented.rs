//! One unscented predict and update, with a cheap quadratic model.

use numeris::estimate::{SrUkf, Ukf};
use numeris::{Matrix, Vector};
use orthofactor::{Covariance, KalmanFilter, Rule, SigmaPoint};

use crate::data::{C64, widen};
use crate::harness::{Contestant, OURS, Times, check, race};
use crate::report::{Report, Size};

const PROCESS: f64 = 0.01;
const SENSOR: f64 = 0.1;

#[inline(always)]
fn transition<const N: usize>(x: &[f64], y: &mut [f64]) {
    let (x, y) = (&x[..N], &mut y[..N]);
    (0..N).for_each(|i| y[i] = 0.9 * x[i] + 0.05 * x[(i + 1) % N] + 0.01 * x[i] * x[i]);
}

#[inline(always)]
fn observation<const N: usize, const M: usize>(x: &[f64], y: &mut [f64]) {
    let (x, y) = (&x[..N], &mut y[..M]);
    (0..M).for_each(|i| y[i] = x[i] + 0.1 * x[i + M] + 0.01 * x[i] * x[i]);
}

fn through<const N: usize, const M: usize>(
    g: impl Fn(&[f64], &mut [f64]),
    x: &Vector<f64, N>,
) -> Vector<f64, M> {
    let mut y = [0.0; M];
    g(x.as_slice(), &mut y);
    Vector::from_array(y)
}

fn numbers(mean: &[f64]) -> Vec<C64> {
    mean.iter().map(|&x| widen(x)).collect()
}

fn case<const N: usize, const M: usize>() -> Times {
    let [p0, q, r] =
        [(1.0, N), (PROCESS, N), (SENSOR, M)].map(|(v, n)| Covariance::from_variances(&vec![v; n]).unwrap());
    let (rule, start) = (Rule::unscented(N).unwrap(), KalmanFilter::new(&[0.5; N], &p0).unwrap());
    let ours = |kf: &mut KalmanFilter<f64>| {
        kf.predict(&SigmaPoint::new(&rule, transition::<N>, &q)).unwrap();
        kf.update(&SigmaPoint::new(&rule, observation::<N, M>, &r), &[1.0; M]).unwrap();
    };
    let (x0, z) = (Vector::from_array([0.5; N]), Vector::from_array([1.0; M]));
    let (q, r) = (Matrix::<f64, N, N>::eye() * PROCESS, Matrix::<f64, M, M>::eye() * SENSOR);
    macro_rules! peer {
        ($kind:ident) => {
            Contestant::new(
                concat!("numeris ", stringify!($kind)),
                (),
                {
                    // These cannot be cloned, so one filter runs on from sample to sample.
                    let mut kf = $kind::<f64, N, M>::new(x0, Matrix::eye());
                    move |_| {
                        kf.predict(|x| through(transition::<N>, x), Some(&q)).unwrap();
                        kf.update(&z, |x| through(observation::<N, M>, x), &r).unwrap();
                    }
                },
                |()| Vec::new(),
            )
        };
    }
    let mut reference = Ukf::<f64, N, M>::new(x0, Matrix::eye());
    reference.predict(|x| through(transition::<N>, x), Some(&q)).unwrap();
    reference.update(&z, |x| through(observation::<N, M>, x), &r).unwrap();
    let mut contestants =
        [Contestant::new(OURS, start, ours, |kf| numbers(kf.mean())), peer!(Ukf), peer!(SrUkf)];
    check(&mut contestants[..1], &numbers(reference.x.as_slice()), 1e-11);
    race(&mut contestants)
}

pub fn run(report: &mut Report) {
    let sizes: [(usize, usize, fn() -> Times); 3] =
        [(4, 2, case::<4, 2>), (15, 6, case::<15, 6>), (64, 16, case::<64, 16>)];
    report.table("Unscented cycle", &sizes, |(n, m, _)| Size::Filter(n, m), |(.., case)| case());
}
