use orthofactor::kalman::likelihood::{Equation, Method, Noise, Start, StateSpace};
use orthofactor::{Covariance, Error, KalmanFilter, Linear, Mat, Real, Result, Scalar};

use crate::support::*;

pub(super) const METHODS: [Method; 6] = [
    Method::SquareRoot,
    Method::Conventional,
    Method::ExtendedCovariance,
    Method::ExtendedInformation,
    Method::Ud,
    Method::Svd,
];
const STATES: usize = 3;
const PARAMETERS: usize = 2;

/// A matrix at θ = 0, and its slope in each parameter.
type Affine = [Mat<C64>; 1 + PARAMETERS];

/// The matrix, offset and noise factor of an equation.
struct Parts([Affine; 3]);

impl Parts {
    fn new<T: Scalar>(source: &mut Source, outputs: usize, noises: usize) -> Self {
        Self([STATES, 1, noises].map(|n| std::array::from_fn(|_| wide(&source.matrix::<T>(outputs, n)))))
    }

    fn noise<T: Scalar>(&self) -> Result<Noise<T>> {
        let [s, first, second] = &self.0[2];
        // One derivative goes in through the factor, and one through the covariance.
        let half = product(second, &adjoint(s));
        let dp = narrowed::<T>(&plus(&half, 1.0, &adjoint(&half)));
        Noise::from_factor(&narrowed::<T>(s))?.d_factor(0, &narrowed(first))?.d_covariance(1, &dp)
    }

    fn equation<T: Scalar>(&self) -> Result<Equation<T>> {
        let [matrix, offset] = [0, 1].map(|k| self.0[k].each_ref().map(narrowed::<T>));
        let mut equation = Equation::new(&matrix[0], self.noise()?)?.offset(offset[0].col(0))?;
        for i in 0..PARAMETERS {
            equation = equation.d_matrix(i, &matrix[i + 1])?.d_offset(i, offset[i + 1].col(0))?;
        }
        Ok(equation)
    }

    fn at<T: Scalar>(&self, parameter: usize, theta: f64) -> (Mat<T>, Mat<T>, Covariance<T>) {
        let [matrix, offset, s] = self.0.each_ref().map(|a| narrowed(&plus(&a[0], theta, &a[parameter + 1])));
        (matrix, offset, Covariance::from_factor(&s).unwrap())
    }
}

/// A model in which everything changes with time and with both parameters, and data with gaps.
struct Case {
    start: Parts,
    diffuse: &'static [usize],
    steps: Vec<(Parts, Vec<Option<C64>>, Parts)>,
}

impl Case {
    /// `ranks` are the widths of the factors of the prior and the process noise, and what the sensors' lacks.
    fn new<T: Scalar>(seed: u64, ranks: [usize; 3], diffuse: &'static [usize]) -> Self {
        let mut source = Source::new(seed);
        let start = Parts::new::<T>(&mut source, STATES, ranks[0]);
        let step = |t: usize| {
            let outputs = 2 + t % 2;
            let observation = Parts::new::<T>(&mut source, outputs, outputs + 1 - ranks[2]);
            let mut transition = Parts::new::<T>(&mut source, STATES, ranks[1]);
            transition.0[0][0] = plus(&Mat::identity(STATES), 0.2, &transition.0[0][0]);
            let z =
                (0..outputs).map(|i| (t != 3 && (t + 2 * i) % 5 != 1).then(|| widen(source.normal::<T>())));
            (observation, z.collect(), transition)
        };
        Self { start, diffuse, steps: (0..8).map(step).collect() }
    }

    fn data<T: Scalar>(&self) -> Vec<Vec<Option<T>>> {
        self.steps.iter().map(|step| step.1.iter().map(|z| z.map(narrow)).collect()).collect()
    }

    fn model<T: Scalar>(&self) -> Result<StateSpace<T>> {
        let mean = self.start.0[1].each_ref().map(narrowed::<T>);
        let start = Start::partly_diffuse(mean[0].col(0), self.start.noise()?, self.diffuse)?;
        let start = start.d_mean(0, mean[1].col(0))?.d_mean(1, mean[2].col(0))?;
        let transitions = self.steps.iter().map(|step| step.2.equation()).collect::<Result<_>>()?;
        StateSpace::varying(
            start,
            transitions,
            self.steps.iter().map(|s| s.0.equation()).collect::<Result<_>>()?,
        )
    }

    fn filtered<T: Scalar>(&self, parameter: usize, theta: f64) -> f64 {
        let (_, mean, p0) = self.start.at::<T>(parameter, theta);
        let mut filter = KalmanFilter::partly_diffuse(mean.col(0), &p0, self.diffuse).unwrap();
        let mut sum = 0.0;
        for (step, z) in self.steps.iter().zip(self.data::<T>()) {
            let ((h, d, r), (f, b, q)) = (step.0.at(parameter, theta), step.2.at(parameter, theta));
            let seen = filter.update_partial(&Linear::new(&h, &r).offset(d.col(0)), &z).unwrap();
            sum += seen.log_likelihood().into_f64();
            filter.predict(&Linear::new(&f, &q).offset(b.col(0))).unwrap();
        }
        sum
    }

    /// Compares with the plain filter in double precision, and with its differences of fourth order.
    #[track_caller]
    fn check<T: Scalar>(&self, methods: &[Method]) {
        let plain = if T::IS_COMPLEX { Self::filtered::<C64> } else { Self::filtered::<f64> };
        let slope = |i| {
            let (h, f) = (2e-5, |theta| plain(self, i, theta));
            (f(-2.0 * h) - f(2.0 * h) + 8.0 * (f(h) - f(-h))) / (12.0 * h)
        };
        let (value, gradient) = (column(&[plain(self, 0, 0.0)]), column(&[slope(0), slope(1)]));
        for &method in methods {
            let found = self.model::<T>().unwrap().likelihood_by(method, &self.data::<T>()).unwrap();
            let errors = (
                error(&column(&[found.log_likelihood()]), &value),
                error(&column(found.gradient()), &gradient),
            );
            println!("ERR {} {method:?} {:.0e} {:.0e}", is_single::<T>(), errors.0, errors.1);
            let bound = tol::<T>(1e-12);
            assert!(errors.0 <= bound && errors.1 <= bound.max(1e-8), "{method:?}: {errors:?}");
        }
    }
}

fn every_method_matches_the_filter_and_its_differences<T: Scalar>() {
    for seed in 0..3 {
        Case::new::<T>(seed, [4, 2, 0], &[]).check::<T>(&METHODS);
    }
}

fn singular_covariances_and_transitions_are_differentiated<T: Scalar>() {
    for (seed, ranks) in [[0, 1, 0], [1, 0, 0], [0, 0, 0], [3, 3, 2]].into_iter().enumerate() {
        let mut case = Case::new::<T>(10 + seed as u64, ranks, &[]);
        case.steps[2].2.0[0][0].col_mut(1).fill(0.0.into());
        case.check::<T>(&[Method::SquareRoot, Method::Svd]);
    }
}

fn a_diffuse_start_is_differentiated<T: Scalar>() {
    Case::new::<T>(20, [0, 2, 0], &[0, 1, 2]).check::<T>(&METHODS[..1]);
    Case::new::<T>(21, [3, 2, 0], &[2, 0]).check::<T>(&METHODS[..1]);
    // One combination of the sensors is exact.
    Case::new::<T>(22, [0, 3, 2], &[0, 1, 2]).check::<T>(&METHODS[..1]);
}

fn tied_singular_values_do_no_harm<T: Scalar>() {
    let mut case = Case::new::<T>(30, [3, 0, 0], &[]);
    case.start.0[2][0] = Mat::identity(STATES);
    case.steps[0].1[1] = None;
    case.check::<T>(&METHODS);
}

for_all_scalars!(
    every_method_matches_the_filter_and_its_differences,
    singular_covariances_and_transitions_are_differentiated,
    a_diffuse_start_is_differentiated,
    tied_singular_values_do_no_harm,
);

fn scalar_equation(gain: f64, variance: f64) -> Equation<f64> {
    Equation::new(&[[gain]], Noise::from_variances(&[variance]).unwrap()).unwrap()
}

#[test]
fn a_model_without_states_or_data_has_a_likelihood() -> Result<()> {
    let none = Noise::<f64>::zeros(0)?;
    let sensor = Equation::new(&Mat::zeros(1, 0), Noise::from_variances(&[1.0])?.d_variances(1, &[1.0])?)?;
    let model = StateSpace::new(Start::diffuse(0)?, Equation::new(&Mat::zeros(0, 0), none)?, sensor)?;
    for method in METHODS {
        let found = model.likelihood_by(method, &[[2.0], [3.0]])?;
        assert_close(&column(found.gradient()), &column(&[0.0, 5.5]), 1e-15);
        assert_eq!(model.likelihood_by(method, &[[0.0; 1]; 0])?.log_likelihood(), 0.0);
    }
    Ok(())
}

#[test]
fn a_bad_model_is_refused() -> Result<()> {
    let (unit, one) = (|| Noise::<f64>::from_variances(&[1.0]).unwrap(), || scalar_equation(1.0, 1.0));
    assert!(matches!(Equation::new(&[[1.0], [2.0]], unit()), Err(Error::Shape { argument: "matrix", .. })));
    assert!(matches!(Equation::new(&[[f64::NAN]], unit()), Err(Error::NotFinite { .. })));
    assert!(matches!(one().offset(&[]), Err(Error::Length { argument: "offset", .. })));
    assert!(matches!(one().d_matrix(0, &[[1.0, 2.0]]), Err(Error::Shape { argument: "derivative", .. })));
    assert!(matches!(one().d_offset(usize::MAX, &[1.0]), Err(Error::Index { argument: "parameter", .. })));
    assert!(Noise::<f64>::from_variances(&[-1.0]).is_err());
    assert!(matches!(Start::<f64>::diffuse(usize::MAX), Err(Error::TooLarge { .. })));
    assert!(matches!(Start::partly_diffuse(&[0.0], unit(), &[1]), Err(Error::Index { .. })));
    assert!(matches!(Start::partly_diffuse(&[0.0], unit(), &[0, 0]), Err(Error::Parameter { .. })));
    assert!(matches!(StateSpace::new(Start::diffuse(2)?, one(), one()), Err(Error::Shape { .. })));

    let (flat, rank_one) = (Noise::<f64>::from_variances(&[1e-20, 0.0])?, [[0.25, 0.5], [0.5, 1.0]]);
    assert!(matches!(flat.clone().d_variances(0, &[1.0, 1e-30]), Err(Error::Parameter { .. })));
    assert!(flat.d_variances(0, &[1.0, 0.0]).is_ok());
    assert!(matches!(
        Noise::<f64>::new(&rank_one)?.d_variances(0, &[1.0, 0.0]),
        Err(Error::Parameter { .. })
    ));
    assert!(Noise::new(&rank_one)?.d_covariance(0, &rank_one).is_ok());
    Ok(())
}

#[test]
fn bad_data_and_singular_steps_are_errors() -> Result<()> {
    let one = || scalar_equation(1.0, 1.0);
    let known = |variance| Start::new(&[0.0], Noise::from_variances(&[variance])?);
    let model = StateSpace::new(known(1.0)?, one(), one())?;
    let exact = StateSpace::new(known(0.0)?, one(), scalar_equation(1.0, 0.0))?;
    let explosive = StateSpace::new(known(1.0)?, scalar_equation(1e200, 1.0), one())?;
    let short = StateSpace::varying(known(1.0)?, vec![one(); 2], vec![one()])?;
    let blind = StateSpace::new(Start::diffuse(1)?, one(), scalar_equation(0.0, 1.0))?;
    for method in METHODS {
        let nan = model.likelihood_by(method, &[[1.0], [f64::NAN]]);
        assert!(matches!(nan, Err(Error::NotFinite { argument: "data", row: Some(1), column: Some(0), .. })));
        assert!(matches!(model.likelihood_by(method, &[[1.0, 2.0]]), Err(Error::Length { .. })));
        assert!(matches!(model.likelihood_by(method, &[[1e200]]), Err(Error::Overflow { .. })));
        assert!(matches!(exact.likelihood_by(method, &[[1.0]]), Err(Error::Singular { .. })));
        assert!(explosive.likelihood_by(method, &[[None], [None], [None], [Some(1.0)]]).is_err());
        assert!(matches!(short.likelihood_by(method, &[[1.0]; 4]), Err(Error::Length { .. })));
        assert!(matches!(blind.likelihood_by(method, &[[1.0]]), Err(Error::Diffuse { .. })));
    }
    let forgetful = StateSpace::new(known(1.0)?, scalar_equation(0.0, 1.0), one())?;
    let inverted = forgetful.likelihood_by(Method::ExtendedInformation, &[[1.0]; 2]);
    assert!(matches!(inverted, Err(Error::Singular { .. })));
    Ok(())
}

#[test]
fn a_variance_that_decays_to_nothing_is_right_or_an_error() -> Result<()> {
    let unit = |n| Noise::<f64>::from_variances(&vec![1.0; n])?.d_variances(0, &vec![1.0; n]);
    let decay = Equation::new(&[[1.0, 0.0], [0.0, 0.5]], Noise::zeros(2)?)?;
    let model =
        StateSpace::new(Start::new(&[0.0; 2], unit(2)?)?, decay, Equation::new(&[[1.0, 1.0]], unit(1)?)?)?;
    let data: Vec<_> = Source::new(1).vector::<f64>(1100).into_iter().map(|z| [z]).collect();
    let expected = model.likelihood_by(Method::Conventional, &data)?;
    for method in METHODS {
        match model.likelihood_by(method, &data) {
            Ok(found) => assert_close(&column(found.gradient()), &column(expected.gradient()), 1e-10),
            Err(_) => assert!(![Method::SquareRoot, Method::Svd].contains(&method)),
        }
    }
    Ok(())
}
