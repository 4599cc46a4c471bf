//! Signals, the batch answer, and the checks that all filters share.

use orthofactor::adaptive::Settings;
use orthofactor::{AdaptiveFilter, Error, Mat, Result, Scalar};

use crate::factors::*;
use crate::support::*;

/// Noise through the filter `1 / (1 − pole z⁻¹)`.
pub(crate) fn coloured<T: Scalar>(source: &mut Source, len: usize, pole: f64) -> Vec<T> {
    let mut last = T::ZERO;
    let mut next = || {
        last = last.scale(real::<T>(pole)) + source.normal();
        last
    };
    (0..len).map(|_| next()).collect()
}

/// The row of a delay line at time `t`.
pub(crate) fn delayed<T: Scalar>(inputs: &[T], t: usize, taps: usize) -> Vec<T> {
    (0..taps).map(|k| t.checked_sub(k).map_or(T::ZERO, |i| inputs[i])).collect()
}

/// `Σ rowₖ wₖ`.
pub(crate) fn output<T: Scalar, U: Scalar>(row: &[T], weights: &[U]) -> C64 {
    row.iter().zip(weights).map(|(&x, &w)| widen(x) * widen(w)).sum()
}

/// The inputs through the taps `system`, plus noise of the given size.
pub(crate) fn response<T: Scalar>(source: &mut Source, inputs: &[T], system: &[T], noise: f64) -> Vec<T> {
    let clean = |t: usize| {
        system.iter().zip(inputs[..=t].iter().rev()).map(|(&w, &x)| widen(w) * widen(x)).sum::<C64>()
    };
    (0..inputs.len()).map(|t| narrow(clean(t) + widen(source.normal::<T>()) * noise)).collect()
}

/// Random taps of unit norm.
pub(crate) fn system<T: Scalar>(source: &mut Source, taps: usize) -> Vec<T> {
    let w = source.vector::<T>(taps);
    let size = frobenius(&column(&w));
    w.iter().map(|w| w.unscale(real::<T>(size))).collect()
}

/// The weights that minimise the faded squared errors of all `rows`, and the faded `priors`, by a fresh QR.
pub(crate) fn batch<T: Scalar>(rows: &[Vec<T>], desireds: &[T], forgetting: f64, priors: &[f64]) -> Vec<C64> {
    let (m, n) = (rows.len(), priors.len());
    let fade = |age: usize| forgetting.powf(0.5 * age as f64);
    let a = Mat::from_fn(n + m, n, |i, j| match i.checked_sub(n) {
        None => C64::from(if i == j { priors[j].sqrt() * fade(m) } else { 0.0 }),
        Some(i) => widen(rows[i][j]) * fade(m - 1 - i),
    });
    let b = Mat::from_fn(n + m, 1, |i, _| {
        i.checked_sub(n).map_or(C64::from(0.0), |i| widen(desireds[i]) * fade(m - 1 - i))
    });
    reference_fit(&a, &b).0.col(0).to_vec()
}

pub(crate) fn distance<T: Scalar, U: Scalar>(found: &[T], expected: &[U]) -> f64 {
    frobenius(&plus(&column(found), -1.0, &column(expected)))
}

/// Asserts that both errors, the prediction and the weights equal those of batch least squares at every sample,
/// with the lagged prior; and with the flat one too if `flat`.
pub(crate) fn equals_batch<T: Scalar, F: AdaptiveFilter<T>>(
    name: &str,
    make: impl Fn(Settings) -> Result<F>,
    flat: bool,
) {
    let (mut source, mut worst) = (Source::new(1), 0.0);
    for (taps, forgetting, lagged) in
        [(1, 0.9, true), (6, 0.98, true), (6, 0.95, !flat), (13, 0.99, true), (19, 0.96, !flat)]
    {
        let settings = Settings::new(taps).forgetting(forgetting).prior(0.1);
        let mut filter = make(if lagged { settings.lagged_prior() } else { settings }).unwrap();
        let priors: Vec<_> =
            (0..taps).map(|k| if lagged { 0.1 / f64::powi(forgetting, k as i32) } else { 0.1 }).collect();
        let (inputs, taps_of_system) = (coloured::<T>(&mut source, 70, 0.6), system::<T>(&mut source, taps));
        let desireds = response(&mut source, &inputs, &taps_of_system, 0.3);
        let (mut rows, mut w) = (Vec::new(), vec![C64::from(0.0); taps]);
        for t in 0..inputs.len() {
            rows.push(delayed(&inputs, t, taps));
            let (before, desired) = (output(&rows[t], &w), widen(desireds[t]));
            w = batch(&rows, &desireds, forgetting, &priors);
            let found = [
                filter.predict(inputs[t]).unwrap(),
                filter.step(inputs[t], desireds[t]).unwrap(),
                filter.posterior_error(),
            ];
            worst =
                worse(worst, distance(&found, &[before, desired - before, desired - output(&rows[t], &w)]));
            worst = worse(worst, distance(&filter.weights(), &w));
        }
    }
    assert_figure::<T>(
        &format!("{name} against batch least squares"),
        worst,
        if is_single::<T>() { 1e-3 } else { 1e-11 },
    );
}

/// Asserts what every filter promises: bad settings and samples are errors that change nothing, `process` is `step`,
/// frozen filtering keeps the weights, and `reset` starts again.
pub(crate) fn keeps_the_contract<T: Scalar, F: AdaptiveFilter<T> + Clone>(
    make: impl Fn(Settings) -> Result<F>,
) {
    let good = Settings::new(5).forgetting(0.98);
    for x in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(
            make(good.forgetting(x)).is_err()
                && make(good.prior(x)).is_err()
                && make(good.relative_floor(x)).is_err()
        );
    }
    assert!(
        make(Settings::new(0)).is_err()
            && make(good.forgetting(1.01)).is_err()
            && make(good.floor(-1.0)).is_err()
    );
    assert!(matches!(make(Settings::new(usize::MAX).forgetting(0.98)), Err(Error::TooLarge { .. })));

    let (mut source, mut filter) = (Source::new(2), make(good).unwrap());
    let (inputs, taps) = (source.vector::<T>(300), system::<T>(&mut source, 5));
    let desireds = response(&mut source, &inputs, &taps, 0.1);
    let (mut twin, mut errors, bound) = (filter.clone(), vec![T::ZERO; 300], tol::<T>(1e-11).min(1e-3));
    let stepped: Vec<_> = inputs.iter().zip(&desireds).map(|(&x, &d)| filter.step(x, d).unwrap()).collect();
    twin.process(&inputs, &desireds, &mut errors).unwrap();
    assert_close(&column(&errors), &column(&stepped), bound);

    let (before, mut twin) = (bits(&filter), filter.clone());
    let huge = if is_single::<T>() { 1e30 } else { 1e200 };
    for bad in [f64::NAN, f64::INFINITY, huge].map(scalar::<T>) {
        assert!(filter.step(bad, T::ONE).is_err() && filter.step(T::ONE, bad).is_err());
        assert!(filter.predict(bad).is_err() && filter.filter(bad).is_err());
        assert!(filter.process(&[T::ONE, bad], &[T::ONE; 2], &mut errors[..2]).is_err());
        assert!(filter.process(&[T::ONE; 2], &[T::ONE, bad], &mut errors[..2]).is_err());
    }
    assert!(matches!(
        filter.process(&inputs[..2], &desireds[..3], &mut errors[..2]),
        Err(Error::Length { .. })
    ));
    assert!(matches!(
        filter.process(&inputs[..2], &desireds[..2], &mut errors[..1]),
        Err(Error::Length { .. })
    ));
    assert!(matches!(filter.weights_into(&mut errors[..4]), Err(Error::Length { .. })));
    filter.predict(T::ONE).unwrap();
    assert_eq!(bits(&filter), before);
    assert_eq!(filter.step(inputs[0], T::ONE), twin.step(inputs[0], T::ONE));

    let (weights, mut line) = (filter.weights(), [&inputs[..], &inputs[..1]].concat());
    for &x in &inputs[..20] {
        line.push(x);
        let expected = output(&delayed(&line, line.len() - 1, 5), &weights);
        assert!((widen(filter.filter(x).unwrap()) - expected).norm() <= bound);
    }
    filter.weights_into(&mut errors[..5]).unwrap();
    assert_close(&column(&errors[..5]), &column(&weights), bound);

    filter.reset();
    assert_eq!((filter.taps(), filter.guard_count()), (5, 0));
    let again: Vec<_> = inputs.iter().zip(&desireds).map(|(&x, &d)| filter.step(x, d).unwrap()).collect();
    assert_eq!(again, stepped);
}

/// How a filter came through a gap in its input.
#[derive(Debug)]
pub(crate) struct Recovery {
    /// The farthest that the weights went from the first system in the gap, at every hundredth sample.
    pub(crate) drift: f64,
    /// The RMS error over the second half of the gap, in units of the noise.
    pub(crate) noise: f64,
    /// The samples after the gap until the error stays below 0.1, and the last distance from the second system.
    pub(crate) back: usize,
    pub(crate) last: f64,
}

/// Eight taps at λ = 0.99: white input on one system, `len` samples of `gap`, then white input on another. Real
/// signals, whatever the type. Any error from the filter fails the test.
pub(crate) fn starve<T: Scalar, F: AdaptiveFilter<T>>(
    make: impl Fn(Settings) -> Result<F>,
    len: usize,
    gap: impl Fn(f64) -> f64,
) -> Recovery {
    let (mut source, mut filter) =
        (Source::new(3), make(Settings::new(8).forgetting(0.99).prior(0.01)).unwrap());
    let (first, second, end) = (system::<f64>(&mut source, 8), system::<f64>(&mut source, 8), 2000 + len);
    let inputs: Vec<f64> = (0..end + 3000)
        .map(|t| if (2000..end).contains(&t) { gap(t as f64) } else { source.normal() })
        .collect();
    let desireds =
        [response(&mut source, &inputs[..end], &first, 0.01), response(&mut source, &inputs, &second, 0.01)];
    let mut found = Recovery { drift: 0.0, noise: 0.0, back: 0, last: 0.0 };
    for t in 0..inputs.len() {
        let error =
            widen(filter.step(scalar(inputs[t]), scalar(desireds[usize::from(t >= end)][t])).unwrap()).norm();
        if t >= end && error >= 0.1 {
            found.back = t + 1 - end;
        }
        if (end - len / 2..end).contains(&t) {
            found.noise += error * error / (len / 2) as f64;
        }
        if (2000..end).contains(&t) && t % 100 == 0 {
            found.drift = worse(found.drift, distance(&filter.weights(), &first));
        }
    }
    Recovery { noise: found.noise.sqrt() / 0.01, last: distance(&filter.weights(), &second), ..found }
}

/// Asserts that an exact filter comes through long silence and a long tone, and through the short-memory silence
/// that overflows an inverse correlation matrix.
pub(crate) fn survives_starvation<T: Scalar, F: AdaptiveFilter<T>>(make: impl Fn(Settings) -> Result<F>) {
    // Past the 142 000 samples at which an unguarded inverse factor overflows in `f64`.
    let (silence, tone) = (starve(&make, 150_000, |_| 0.0), starve(&make, 150_000, |t| (0.3 * t).sin()));
    assert!(
        silence.noise < 1.5 && silence.last < 0.005 && silence.drift < 0.01 && silence.back <= 50,
        "{silence:?}"
    );
    assert!(tone.noise < 1.5 && tone.last < 0.005 && tone.drift < 100.0 && tone.back <= 600, "{tone:?}");

    let mut filter = make(Settings::new(2).forgetting(0.9)).unwrap();
    let samples =
        std::iter::repeat_n((0.0, 0.0), 10_000).chain([(1.0, 2.0), (0.0, -1.0), (1.0, 2.0), (1.0, 1.0)]);
    for (input, desired) in samples {
        filter.step(scalar(input), scalar(desired)).unwrap();
    }
    assert!(distance(&filter.weights(), &[2.0, -1.0]) < 1e-3);
}

/// Asserts that the guard changes no bit on well-excited input, and that scaling the input, with the prior, changes
/// none of its decisions on starved input.
pub(crate) fn guard_is_idle_and_free_of_units<T: Scalar, F: AdaptiveFilter<T>>(
    make: impl Fn(Settings) -> Result<F>,
) {
    let mut source = Source::new(4);
    let run = |settings: Settings, inputs: &[T], desireds: &[T], size: f64| {
        let (mut filter, size) =
            (make(settings.forgetting(0.99).prior(0.01 * size * size)).unwrap(), real::<T>(size));
        let step = |(x, d): (&T, &T)| filter.step(x.scale(size), d.scale(size)).unwrap().unscale(size);
        let errors: Vec<_> = inputs.iter().zip(desireds).map(step).collect();
        (errors, filter.weights(), filter.guard_count())
    };
    for (taps, pole) in [(8, 0.0), (32, 0.95)] {
        let (inputs, w) = (coloured::<T>(&mut source, 2000, pole), system::<T>(&mut source, taps));
        let desireds = response(&mut source, &inputs, &w, 0.01);
        assert!(
            run(Settings::new(taps), &inputs, &desireds, 1.0)
                == run(Settings::new(taps).unguarded(), &inputs, &desireds, 1.0)
        );
    }
    let starved = |t: usize| {
        if t < 500 {
            source.normal()
        } else if t < 2000 {
            T::ZERO
        } else {
            scalar((0.3 * t as f64).sin())
        }
    };
    let (inputs, w) = ((0..7000).map(starved).collect::<Vec<T>>(), system::<T>(&mut source, 8));
    let desireds = response(&mut source, &inputs, &w, 0.01);
    let plain = run(Settings::new(8), &inputs, &desireds, 1.0);
    assert!(plain.2 > 0);
    let large = f64::powi(2.0, if is_single::<T>() { 26 } else { 332 });
    for size in [large, 1.0 / large] {
        let scaled = run(Settings::new(8), &inputs, &desireds, size);
        assert_eq!(scaled.2, plain.2);
        assert_close(&column(&scaled.0), &column(&plain.0), tol::<T>(1e-12));
    }
}
