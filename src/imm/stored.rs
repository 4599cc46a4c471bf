//! The stored form of the filter of interacting models.

use alloc::vec::Vec;

use num_traits::Float;
use serde::{Deserialize, Serialize};

use super::ImmFilter;
use crate::check;
use crate::error::Result;
use crate::kalman::{Gaussian, Innovation, KalmanFilter};
use crate::matrix::Mat;
use crate::scalar::Scalar;
use crate::stored::{Bound, Number, Size, Store, stored};

/// The logarithm of the determinant is `log_det + 2 ln root_det`.
#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
struct StoredInnovation<T: Scalar> {
    dim: usize,
    distance_squared: Size<T::Real>,
    log_det: Number<f64>,
    root_det: Size<f64>,
}

/// A surprisal is minus the logarithm of a probability, and has overflowed if that is zero.
#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
struct StoredMode<T: Scalar> {
    filter: <KalmanFilter<T> as Store>::Form,
    map: Vec<usize>,
    probability: Size<T::Real>,
    surprisal: Bound<T::Real>,
    transition_surprisals: Vec<Bound<T::Real>>,
    innovation: StoredInnovation<T>,
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
pub(crate) struct StoredImm<T: Scalar> {
    modes: Vec<StoredMode<T>>,
    estimate: <Gaussian<T> as Store>::Form,
}

impl<T: Scalar> Store for ImmFilter<T> {
    type Form = StoredImm<T>;

    fn store(&self) -> Result<Self::Form> {
        let count = self.filters.len();
        let mode = |i: usize| {
            let Innovation { observed, distance_squared, log_det, root_det } = self.now.innovations[i];
            Ok(StoredMode {
                filter: self.filters[i].store()?,
                map: self.spaces[i].states.clone(),
                probability: Size(self.probabilities[i]),
                surprisal: Bound::new(-self.now.logs[i]),
                transition_surprisals: (0..count)
                    .map(|j| Bound::new(-self.log_transitions[(i, j)]))
                    .collect(),
                innovation: StoredInnovation {
                    dim: observed,
                    distance_squared: Size(distance_squared),
                    log_det: Number(log_det),
                    root_det: Size(root_det),
                },
            })
        };
        Ok(StoredImm {
            modes: (0..count).map(mode).collect::<Result<_>>()?,
            estimate: self.now.combined.store()?,
        })
    }

    fn load(StoredImm { modes, estimate }: Self::Form) -> Result<Self> {
        let count = modes.len();
        modes.iter().try_for_each(|mode| {
            check::length("transition_surprisals", &mode.transition_surprisals, count)
        })?;
        let log_transitions = Mat::from_fn(count, count, |i, j| -modes[i].transition_surprisals[j].get());
        let transitions = Mat::from_fn(count, count, |i, j| log_transitions[(i, j)].exp());
        let logs: Vec<_> = modes.iter().map(|mode| -mode.surprisal.get()).collect();
        let probabilities: Vec<_> = modes.iter().map(|mode| mode.probability.0).collect();
        let agreed = logs
            .iter()
            .zip(&probabilities)
            .all(|(log, &p)| (log.exp() - p).abs() <= T::Real::epsilon().sqrt());
        check::that(agreed, "surprisal", "agree with the probability")?;

        let (mut filters, mut maps, mut innovations) = (Vec::new(), Vec::new(), Vec::new());
        for StoredMode { filter, map, innovation: seen, .. } in modes {
            check::that(seen.root_det.0 > 0.0, "root_det", "be positive")?;
            filters.push(KalmanFilter::load(filter)?);
            maps.push(map);
            innovations.push(Innovation {
                observed: seen.dim,
                distance_squared: seen.distance_squared.0,
                log_det: seen.log_det.0,
                root_det: seen.root_det.0,
            });
        }
        let maps: Vec<_> = maps.iter().map(Vec::as_slice).collect();
        let (mut imm, combined) =
            (Self::with_maps(filters, &maps, &transitions, &probabilities)?, Gaussian::load(estimate)?);
        let sound = combined.dim() == imm.dim() && !combined.is_diffuse();
        check::that(sound, "estimate", "cover the full state, and not be diffuse")?;
        (imm.now.combined, imm.now.logs, imm.now.innovations) = (combined, logs, innovations);
        (imm.log_transitions, imm.probabilities) = (log_transitions, probabilities);
        Ok(imm)
    }
}

stored!(ImmFilter);
