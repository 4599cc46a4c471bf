//! The Markov chain of the modes, in logarithms. A probability of zero is −∞.

use crate::check;
use crate::error::Result;
use crate::matrix::{Mat, MatRef};
use crate::scalar::Real;

/// Scales the weights with these `logs` to a sum of one, and returns the logarithm of the sum that they had.
/// If that is zero they stay as they are.
pub(super) fn normalise<R: Real>(logs: &mut [R]) -> R {
    let largest = logs.iter().fold(R::neg_infinity(), |largest, &x| largest.max(x));
    if largest == R::neg_infinity() {
        return largest;
    }
    // Two subtractions, since after an outlier `largest` is so large that it would absorb `rest`.
    let rest = logs.iter().map(|&x| (x - largest).exp()).sum::<R>().ln();
    logs.iter_mut().for_each(|x| *x = (*x - largest) - rest);
    largest + rest
}

/// Checks finite `probabilities`, and returns their sum.
pub(super) fn total<R: Real>(argument: &'static str, probabilities: impl Iterator<Item = R>) -> Result<R> {
    let mut sum = R::ZERO;
    for probability in probabilities {
        check::that(probability >= R::ZERO, argument, "have no negative entry")?;
        sum += probability;
    }
    check::that((sum - R::ONE).abs() <= R::epsilon().sqrt(), argument, "hold probabilities that sum to one")?;
    Ok(sum)
}

/// Checks `transitions`, and only then writes their logarithms.
pub(super) fn set_transitions<R: Real>(logs: &mut Mat<R>, transitions: MatRef<'_, R>) -> Result<()> {
    let (argument, modes) = ("transitions", logs.nrows());
    check::matrix(argument, transitions, (modes, modes))?;
    let row_total = |i: usize| total(argument, (0..modes).map(|j| transitions[(i, j)]));
    (0..modes).try_for_each(|i| row_total(i).map(drop))?;
    for i in 0..modes {
        let sum = row_total(i)?;
        (0..modes).for_each(|j| logs[(i, j)] = (transitions[(i, j)] / sum).ln());
    }
    Ok(())
}
