//! Kalman filters, linear and not, and what stands on them.

use orthofactor::imm::{ImmFilter, ImmSmoother};
use orthofactor::kalman::bias::{Observation, Structured, Transition, TwoStage};
use orthofactor::kalman::forms::*;
use orthofactor::kalman::likelihood::{self as lk, Equation, Noise, Start, StateSpace};
use orthofactor::kalman::*;
use orthofactor::nonlinear::{Augmented, CentreWeight, House, HouseModel, Shape, Transform, Update};
use orthofactor::{Extended, Mat, Result, Rule, Scalar, SigmaPoint};

use crate::driver::{Faults, Unbounded, unbounded};
use crate::input::{Input, real};

families!(filters, forms, smoothers, likelihood, nonlinear, imm);

/// A linear model from `$n` values to `$m`.
macro_rules! linear {
    ($g:ident, $m:expr, $n:expr) => {
        Linear::new(&$g.m($m, $n), &$g.covariance($m)).offset(&$g.v($m))
    };
}

fn proper<T: Scalar>(g: &mut Input<T>) -> Result<KalmanFilter<T>> {
    KalmanFilter::new(&g.v(g.n), &g.covariance(g.n))
}

fn any_start<T: Scalar>(g: &mut Input<T>) -> Result<KalmanFilter<T>> {
    match g.below(4) {
        0 => KalmanFilter::diffuse(g.n),
        1 => KalmanFilter::partly_diffuse(&g.v(g.n), &g.covariance(g.n), &[g.index(g.n)]),
        _ => proper(g),
    }
}

fn filters<T: Scalar>(faults: &mut Faults) {
    abuse!(faults, |g, n, k| g.covariance(n), |s| [
        s.set(&g.definite(n))?,
        s.set_factor(&g.m(n, k))?,
        s.set_variances(&g.reals(n))?,
        gate::<f64>(g.pick(&[0.0, 1e-320, 0.99, 1.0, -1.0, f64::NAN]), g.index(n))?,
    ]);
    abuse!(faults, |g, n, k| any_start(g)?, |s| [
        s.predict(&linear!(g, s.dim(), s.dim()))?,
        s.update(&linear!(g, k, s.dim()), &g.v(k))?,
        s.update_partial(&linear!(g, k, s.dim()), &g.partial(k))?,
        s.update_gated(&linear!(g, k, s.dim()), &g.v(k), g.r())?,
        s.innovation(&linear!(g, k, s.dim()), &g.v(k))?,
        s.propose(&linear!(g, k, s.dim()), &g.v(k))?.gain()?,
        s.reset_with(&g.v(s.dim()), &g.m(s.dim(), s.dim()))?,
        s.add_states(&g.v(1), &g.covariance(1))?,
        s.add_diffuse_states(g.index(2))?,
        s.add_dependent_states(&linear!(g, 1, s.dim()))?,
        s.remove_states(g.range(s.dim()))?,
        unbounded((s.covariance(), s.estimate().log_density(&g.v(s.dim())))),
        s.estimate().sample(&g.reals(s.dim() << usize::from(T::IS_COMPLEX)))?,
    ]);
    abuse!(faults, |g, n, k| KalmanBank::new(9, &g.v(n), &g.covariance(n))?, |s| [
        s.predict(&linear!(g, n, n))?,
        s.update(&linear!(g, k, n), &g.m(s.len(), k))?,
        s.update_some(&linear!(g, k, n), &g.m(s.len(), k), &vec![g.below(2) == 0; g.len(s.len())])?,
        s.set(g.index(9), any_start(g)?.estimate())?,
        s.push(any_start(g)?.estimate())?,
        s.swap_remove(g.index(9))?,
        (s.means(), s.innovation(g.index(9)), s.estimate(g.index(9))?),
    ]);
    abuse!(
        faults,
        |g, n, k| Continuous::new(&g.m(n, n), &g.m(n, k), &g.covariance(k))?.with_input(&g.m(n, 1))?,
        |s| [s.over(g.r())?, s.driven(g.r(), &g.v(1))?,]
    );
    abuse!(faults, |g, n, k| Kinematic::<T>::constant_velocity(&g.reals(k))?, |s| [
        *s = Kinematic::constant_acceleration(&g.reals(k))?,
        s.over(g.r())?,
        s.driven(g.r(), &g.v(k))?,
    ]);
}

fn forms<T: Scalar>(faults: &mut Faults) {
    macro_rules! each {
        ($($make:expr),*) => {$(
            abuse!(faults, |g, n, k| $make(&g.v(n), &g.covariance(n))?, |s| [
                s.predict(&linear!(g, n, n))?,
                s.update(&linear!(g, k, n), &g.v(k))?,
                s.update_partial(&linear!(g, k, n), &g.partial(k))?,
                s.innovation(&linear!(g, k, n), &g.v(k))?,
                unbounded(s.covariance()),
            ]);
        )*};
    }
    each!(
        ConventionalFilter::new,
        ConventionalFilter::joseph,
        ExtendedArrayFilter::new,
        UdFilter::new,
        SvdFilter::new
    );
    each!(
        InformationFilter::new,
        ExtendedInformationFilter::new,
        (|x: &[T], _| InformationFilter::<T>::diffuse(x.len()))
    );
    macro_rules! biased {
        ($g:ident, $n:ident) => {
            Transition::new(linear!($g, $n, $n), &$g.m($n, 1), &$g.covariance(1))
        };
        ($g:ident, $k:ident, $n:ident) => {
            Observation::new(linear!($g, $k, $n), &$g.m($k, 1))
        };
    }
    abuse!(faults, |g, n, k| TwoStage::new(&g.v(n + 1), &g.covariance(n + 1), g.len(1))?, |s| [
        s.predict(&biased!(g, n))?,
        s.update(&biased!(g, k, n), &g.v(k))?,
        s.update_partial(&biased!(g, k, n), &g.partial(k))?,
        s.update_gated(&biased!(g, k, n), &g.v(k), g.r())?,
        s.to_gaussian()?,
    ]);
    abuse!(faults, |g, n, k| Structured::new(&g.v(n + 1), &g.covariance(n + 1), g.len(1))?, |s| [
        s.step(&biased!(g, k, n), &g.v(k), &biased!(g, n))?,
        s.step_partial(&biased!(g, k, n), &g.partial(k), &biased!(g, n))?,
        s.to_gaussian()?,
    ]);
}

fn smoothers<T: Scalar>(faults: &mut Faults) {
    macro_rules! each {
        ($($make:expr),*) => {$(
            abuse!(faults, |g, n, k| $make(any_start(g)?), |s| [
                s.predict(&linear!(g, n, n))?,
                s.update(&linear!(g, k, n), &g.v(k))?,
                s.update_partial(&linear!(g, k, n), &g.partial(k))?,
                s.smooth()?,
            ]);
        )*};
    }
    each!(
        Smoother::new,
        (|filter| Smoother::with_lag(filter, 2).unwrap()),
        RtsSmoother::new,
        TwoFilterSmoother::new
    );
    abuse!(faults, |g, n, k| InverseDynamicsSmoother::new(&any_start(g)?, g.r() * real::<T>(10.0))?, |s| [
        s.predict_back(&g.covariance(n), &linear!(g, n, n))?,
        s.update(&linear!(g, k, n), &g.v(k))?,
        s.fuse(any_start(g)?.estimate())?,
    ]);
}

fn likelihood<T: Scalar>(faults: &mut Faults) {
    fn equation<T: Scalar>(g: &mut Input<T>, m: usize) -> Result<Equation<T>> {
        let noise = Noise::from_factor(&g.m(m, m))?.d_factor(0, &g.m(m, m))?;
        Equation::new(&g.m(m, g.n), noise)?.d_matrix(g.index(2), &g.m(m, g.n))
    }
    fn start<T: Scalar>(g: &mut Input<T>) -> Result<Start<T>> {
        if g.below(4) == 0 {
            Start::diffuse(g.n)
        } else {
            Start::new(&g.v(g.n), Noise::new(&g.definite(g.n))?)
        }
    }
    use lk::Method::*;
    abuse!(faults, |g, n, k| StateSpace::new(start(g)?, equation(g, n)?, equation(g, k)?)?, |s| [
        s.likelihood_by(
            g.pick(&[SquareRoot, Conventional, ExtendedCovariance, ExtendedInformation, Ud, Svd]),
            &[g.partial(k), g.partial(k)]
        )?,
        Noise::<T>::from_variances(&g.reals(n))?.d_variances(0, &g.reals(n))?,
        (
            lk::qr_derivative(&g.m(n, n), &g.m(n, n), g.index(n))?,
            lk::ql_derivative(&g.m(n, n), &g.m(n, n), g.index(n))?
        ),
        lk::cholesky_derivative(&g.definite(n), &g.definite(n))?,
        lk::svd_derivative(&g.m(n, k), &g.m(n, k))?,
    ]);
    abuse!(faults, |g, n, k| [lk::fit_with(
        &[g.v(1), g.v(1)],
        &[lk::Parameter::positive(g.r())],
        lk::Settings::new().max_iterations(3),
        |p| {
            let sensor =
                Equation::new(&[[T::ONE]], Noise::from_variances(p)?.d_variances(0, &[T::ONE.re()])?)?;
            StateSpace::new(Start::diffuse(1)?, Equation::new(&[[T::ONE]], Noise::zeros(1)?)?, sensor)
        }
    )?]);
}

fn nonlinear<T: Scalar>(faults: &mut Faults) {
    fn rule<T: Scalar>(g: &mut Input<T>, n: usize) -> Result<Rule<T>> {
        let n = g.len(n) << usize::from(T::IS_COMPLEX);
        match g.below(4) {
            0 => Rule::cubature(n),
            1 => Rule::scaled_unscented(n, g.r(), g.r(), g.r()),
            2 if n < 4 => Rule::gauss_hermite(n, g.index(4)),
            _ => Rule::unscented(n),
        }
    }
    fn bent<T: Scalar>(gain: T) -> impl Fn(&[T], &mut [T]) + Copy {
        move |x, y| y.iter_mut().zip(x.iter().cycle()).for_each(|(y, &x)| *y = gain * x * x + x)
    }
    fn noisy<T: Scalar>(gain: T) -> impl Fn(&[T], &[T], &mut [T]) + Copy {
        move |x, w, y| {
            bent(gain)(x, y);
            y.iter_mut().zip(w).for_each(|(y, &w)| *y += w);
        }
    }
    abuse!(faults, |g, n, k| any_start(g)?, |s| [
        s.predict(&SigmaPoint::new(&rule(g, n)?, bent(g.x()), &g.covariance(n)))?,
        s.update(&SigmaPoint::new(&rule(g, n)?, bent(g.x()), &g.covariance(k)), &g.v(k))?,
        s.update_by(
            g.pick(&[Update::Joseph, Update::Downdating]),
            &SigmaPoint::new(&rule(g, n)?, bent(g.x()), &g.covariance(k)),
            &g.v(k)
        )?,
        s.predict(&Extended::by_differences(bent(g.x()), &g.covariance(n)))?,
        s.update_partial(&Extended::by_differences(bent(g.x()), &g.covariance(k)), &g.partial(k))?,
        s.predict(&Augmented::new(&rule(g, 2 * n)?, noisy(g.x()), &g.covariance(n), g.len(n)))?,
        Transform::new(s.estimate(), &linear!(g, k, n))?,
        rule(g, n)?.transform(s.estimate(), k, bent(g.x()))?,
        rule(g, n)?.expectation(s.estimate(), k, bent(g.x()))?,
        rule(g, n)?.points(s.estimate())?,
    ]);
    if !T::IS_COMPLEX {
        type T = f64;
        fn shapes(g: &mut Input<T>, n: usize) -> Result<Vec<Shape<T>>> {
            Ok(vec![Shape::new(g.x(), 3.0 + g.r())?; g.len(n)])
        }
        abuse!(
            faults,
            |g, n, k| House::new(
                &g.v(n),
                &g.covariance(n),
                &shapes(g, n)?,
                CentreWeight::AtLeast(g.r() / 4.0)
            )?,
            |s| [
                s.predict(&HouseModel::additive(bent(g.x()), &g.covariance(n), &shapes(g, n)?))?,
                s.update(
                    &HouseModel::new(noisy(g.x()), &g.covariance(k), &shapes(g, k)?, k).angles(&[g.index(k)]),
                    &g.v(k)
                )?,
            ]
        );
    }
}

/// The logarithm of a probability may be −∞.
fn imm<T: Scalar>(faults: &mut Faults) {
    fn chain<T: Scalar>(g: &mut Input<T>) -> Mat<T::Real> {
        let stay = g.r();
        Mat::from_fn(g.len(2), 2, |i, j| if i == j { stay } else { T::ONE.re() - stay })
    }
    fn bank<T: Scalar>(g: &mut Input<T>) -> Result<ImmFilter<T>> {
        let first = g.r();
        ImmFilter::new([proper(g)?, proper(g)?], &chain(g), &[first, T::ONE.re() - first])
    }
    abuse!(faults, |g, n, k| Unbounded(ImmSmoother::new(bank(g)?)), |s| [
        s.0.set_transitions(&chain(g))?,
        s.0.predict(&[&linear!(g, n, n), &linear!(g, n, n)])?,
        s.0.update(&[&linear!(g, k, n), &linear!(g, k, n)], &g.v(k)).map(unbounded)?,
        s.0.update_partial(&[&linear!(g, k, n), &linear!(g, k, n)], &g.partial(k)).map(unbounded)?,
        (s.0.filter().estimate(), s.0.filter().probabilities()),
        s.0.smooth()?,
    ]);
}
