//! The square-root-free lattice.

use orthofactor::adaptive::Settings;
use orthofactor::{AdaptiveFilter, Error, Lattice, Scalar};

use super::checks::*;
use crate::factors::*;
use crate::support::*;

for_all_scalars!(
    equals_batch_least_squares,
    every_order_equals_batch_least_squares,
    keeps_the_shared_contract,
    survives_silence_and_tones,
    survives_constants_and_loud_starts,
    blocks_of_any_length_equal_steps_through_holds,
    long_filters_converge,
    a_mute_target_takes_the_ladder_to_zero,
);

fn equals_batch_least_squares<T: Scalar>() {
    equals_batch("Lattice", Lattice::<T>::new, false);
}

fn every_order_equals_batch_least_squares<T: Scalar>() {
    let (mut source, taps, mut worst) = (Source::new(1), 9, 0.0);
    let (inputs, desireds) = (coloured::<T>(&mut source, 60, 0.6), source.vector::<T>(60));
    let mut lattice = Lattice::new(Settings::new(taps).forgetting(0.95).prior(0.1)).unwrap();
    let priors: Vec<_> = (0..taps).map(|k| 0.1 / 0.95_f64.powi(k as i32)).collect();
    let mut old = vec![Vec::new(); taps];
    for t in 0..inputs.len() {
        lattice.step(inputs[t], desireds[t]).unwrap();
        let errors: Vec<_> = lattice.errors_by_order().zip(lattice.posterior_errors_by_order()).collect();
        for (m, old) in old.iter_mut().enumerate() {
            let rows: Vec<_> = (0..=t).map(|i| delayed(&inputs, i, m + 1)).collect();
            let (w, mut found) = (batch(&rows, &desireds, 0.95, &priors[..=m]), vec![T::ZERO; m + 1]);
            lattice.shorter_weights_into(&mut found).unwrap();
            let expected = [&*old, &w].map(|w| widen(desireds[t]) - output(&rows[t], w));
            worst =
                worse(worse(worst, distance(&found, &w)), distance(&[errors[m].0, errors[m].1], &expected));
            *old = w;
        }
    }
    assert_figure::<T>("every order of a lattice", worst, if is_single::<T>() { 1e-3 } else { 1e-11 });
    assert!(lattice.shorter_weights_into(&mut [T::ZERO; 10]).is_err());
}

fn keeps_the_shared_contract<T: Scalar>() {
    keeps_the_contract(Lattice::<T>::new);
    let forgetful = Lattice::<T>::new(Settings::new(8192).forgetting(0.9));
    assert!(matches!(forgetful, Err(Error::Parameter { argument: "forgetting", .. })));
}

fn survives_silence_and_tones<T: Scalar>() {
    survives_starvation(Lattice::<T>::new);
    guard_is_idle_and_free_of_units(Lattice::<T>::new);
}

fn survives_constants_and_loud_starts<T: Scalar>() {
    let found = starve(Lattice::<T>::new, 80_000, |_| 1.0);
    assert!(found.noise < 1.5 && found.last < 0.005 && found.back <= 2000, "{found:?}");
    // Fitting the noise with faint input takes huge weights, and these fade by 1% a sample.
    let gaps: [fn(f64) -> f64; 2] = [|t| 1e-12 * (t * t).sin(), |t| (-0.01 * (t - 2000.0)).exp()];
    for gap in gaps {
        let found = starve(Lattice::<T>::new, 80_000, gap);
        let fading = 100.0 * (found.drift.max(1.0) / 0.1).ln();
        assert!(found.noise < 1.5 && found.last < 0.005 && found.back as f64 <= fading, "{found:?}");
    }
}

fn blocks_of_any_length_equal_steps_through_holds<T: Scalar>() {
    let mut source = Source::new(2);
    for taps in [1, 3, 8, 21, 40] {
        // The hold starts after 456 silent rows; the floor, raised here, acts before that.
        let settings = Settings::new(taps).forgetting(0.98).prior(1.0).floor(1.0);
        let mut inputs = source.vector::<T>(6000);
        for silence in [700..1500, 1501..2100, 3000..3500] {
            inputs[silence].fill(T::ZERO);
        }
        let w = system::<T>(&mut source, taps);
        let desireds = response(&mut source, &inputs, &w, 0.1);
        let mut stepped = Lattice::new(settings).unwrap();
        let (mut blocked, mut start, mut worst) = (stepped.clone(), 0, 0.0);
        for len in [0, 1, 15, 16, 17, 40, 256, 257, 258, 513, 1000, 100, 3000] {
            let (x, d, mut errors) = (&inputs[start..][..len], &desireds[start..][..len], vec![T::ONE; len]);
            blocked.process(x, d, &mut errors).unwrap();
            let mut expected: Vec<_> = x.iter().zip(d).map(|(&x, &d)| stepped.step(x, d).unwrap()).collect();
            errors.extend(
                blocked.errors_by_order().chain([blocked.posterior_error()]).chain(blocked.weights()),
            );
            expected.extend(
                stepped.errors_by_order().chain([stepped.posterior_error()]).chain(stepped.weights()),
            );
            worst = worse(worst, error(&column(&errors), &column(&expected)));
            assert_eq!(blocked.guard_count(), stepped.guard_count());
            start += len;
        }
        assert!(blocked.guard_count() > 400);
        assert_figure::<T>("blocks against steps", worst, tol::<T>(1e-13));
    }
}

fn long_filters_converge<T: Scalar>() {
    for (taps, forgetting, len) in [(512, 0.99, 3000), (8192, 0.9999, 16_000)] {
        if taps > 512 && T::IS_COMPLEX {
            continue;
        }
        let inputs = Source::new(3).vector::<T>(len);
        let desireds: Vec<_> =
            (0..len).map(|t| inputs[t] - t.checked_sub(taps - 1).map_or(T::ZERO, |i| inputs[i])).collect();
        let mut lattice = Lattice::new(Settings::new(taps).forgetting(forgetting)).unwrap();
        let (mut errors, mut w) = (vec![T::ZERO; len], vec![0.0; taps]);
        lattice.process(&inputs, &desireds, &mut errors).unwrap();
        (w[0], w[taps - 1]) = (1.0, -1.0);
        assert_figure::<T>(
            "RMS error of a long lattice",
            frobenius(&column(&errors[len - 100..])) / 10.0,
            1e-3,
        );
        assert_figure::<T>("weights of a long lattice", distance(&lattice.weights(), &w), 1e-3);
    }
}

/// Left alone, the ladder would stay among the subnormal numbers, where arithmetic is slow.
fn a_mute_target_takes_the_ladder_to_zero<T: Scalar>() {
    let (mut source, mut lattice) =
        (Source::new(4), Lattice::<T>::new(Settings::new(6).forgetting(0.95)).unwrap());
    for t in 0..20_000 {
        lattice.step(source.normal(), if t < 100 { T::ONE } else { T::ZERO }).unwrap();
    }
    assert_eq!(lattice.weights(), [T::ZERO; 6]);
}

#[test]
fn an_unguarded_lattice_reports_its_breakdown() {
    let mut lattice = Lattice::<f32>::new(Settings::new(4).forgetting(0.5).unguarded()).unwrap();
    assert_eq!(lattice.process(&[0.0; 400], &[1.0; 400], &mut [0.0; 400]), Err(Error::Breakdown));
    assert_eq!(lattice.step(1.0, 1.0), Err(Error::Breakdown));
    lattice.reset();
    assert_eq!(lattice.step(1.0, 1.0), Ok(1.0));
}

pub(crate) const WORKED_INPUTS: [C64; 5] =
    [C64::new(1.0, 0.0), C64::new(0.0, 2.0), C64::new(-1.0, 1.0), C64::new(0.5, 0.0), C64::new(-2.0, 0.0)];

/// The values are those of batch least squares.
#[test]
fn a_worked_example_comes_out() {
    let desireds =
        [(1.0, 0.0), (0.0, 1.0), (-1.0, 0.0), (2.0, 0.0), (1.0, -1.0)].map(|(re, im)| C64::new(re, im));
    let (mut lattice, mut errors) =
        (Lattice::new(Settings::new(3).forgetting(0.9).prior(0.5)).unwrap(), desireds);
    lattice.process(&WORKED_INPUTS, &desireds, &mut errors).unwrap();
    let found = [vec![errors[4], lattice.posterior_error()], lattice.weights()].concat();
    let expected = [
        C64::new(1.328861967466, -1.446576598509),
        C64::new(0.264025734042, -0.287413935849),
        C64::new(0.519448139747, 0.418343235798),
        C64::new(0.497942937412, -0.319013577833),
        C64::new(-0.621145940192, -0.904753136553),
    ];
    assert!(distance(&found, &expected) < 1e-11);
}
