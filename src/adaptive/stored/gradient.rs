//! The stored form of the filters that follow a gradient.

use alloc::vec::Vec;

use num_traits::{ConstOne, ConstZero};
use serde::{Deserialize, Serialize};

use super::{StoreRecursion, stored_filter};
use crate::adaptive::lms::gradient::{Gradient, Rule};
use crate::adaptive::lms::{POWER_SAMPLES, checked_step};
use crate::adaptive::settings::Checked;
use crate::adaptive::{ApproximateQrLs, Nlms, QrLms, TransformLms, TransformQrLs};
use crate::error::Result;
use crate::scalar::{Real, Scalar};
use crate::stored::{Bound, Count, Number, Size, unwrapped, wrapped};

#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields, rename_all = "snake_case")]
enum StoredRule<R: Real> {
    Closed { power_samples: u64 },
    SquareRootFree,
    Givens,
    Normalised { step: Size<R>, offset: Size<R> },
    ByPower { step: Size<R> },
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
pub(crate) struct StoredGradient<T: Scalar> {
    rule: StoredRule<T::Real>,
    transformed: bool,
    weights: Vec<Number<T>>,
    energies: Vec<Bound<T::Real>>,
    rows: Count,
}

impl<T: Scalar> StoreRecursion<T> for Gradient<T> {
    type Form = StoredGradient<T>;

    fn store(&self) -> Result<Self::Form> {
        Ok(StoredGradient {
            rule: match self.rule {
                Rule::Closed { power_samples } => StoredRule::Closed { power_samples },
                Rule::SquareRootFree => StoredRule::SquareRootFree,
                Rule::Givens => StoredRule::Givens,
                Rule::Normalised { step, offset } => {
                    StoredRule::Normalised { step: Size(step), offset: Size(offset) }
                }
                Rule::ByPower { step } => StoredRule::ByPower { step: Size(step) },
            },
            transformed: self.transform.is_some(),
            weights: wrapped(&self.weights, Number),
            energies: wrapped(&self.energies, Bound::new),
            rows: Count(self.rows),
        })
    }

    fn load(form: Self::Form, settings: &mut Checked<T::Real>) -> Result<Self> {
        let checked = |step: Size<T::Real>| checked_step::<T::Real>(step.0.into_f64());
        let rule = match form.rule {
            StoredRule::Closed { power_samples } => Rule::Closed { power_samples },
            StoredRule::SquareRootFree => Rule::SquareRootFree,
            StoredRule::Givens => Rule::Givens,
            StoredRule::Normalised { step, offset } => {
                Rule::Normalised { step: checked(step)?, offset: offset.0 }
            }
            StoredRule::ByPower { step } => Rule::ByPower { step: checked(step)? },
        };
        let weights = unwrapped("weights", &form.weights, settings.taps)?;
        let energies = unwrapped("energies", &form.energies, settings.taps)?;
        let sound = !settings.guarded || energies.iter().all(|&energy| energy > T::Real::ZERO);
        crate::check::that(sound, "energies", "be positive under the guard")?;
        let mut gradient = Self::filter(settings.widened(), rule, form.transformed)?.core.recursion;
        (gradient.weights, gradient.energies, gradient.rows) = (weights, energies, form.rows.0);
        Ok(gradient)
    }
}

stored_filter!(ApproximateQrLs(Gradient<T>), |gradient, _| {
    gradient.transform.is_none()
        && matches!(gradient.rule, Rule::Closed { power_samples: 0 } | Rule::SquareRootFree | Rule::Givens)
});
stored_filter!(TransformQrLs(Gradient<T>), |gradient, _| {
    gradient.transform.is_some() && matches!(gradient.rule, Rule::Closed { power_samples: 0 | POWER_SAMPLES })
});
stored_filter!(QrLms(Gradient<T>), |gradient, settings| {
    let own = (T::Real::ONE, settings.forgetting * settings.prior);
    gradient.transform.is_none()
        && matches!(gradient.rule, Rule::Normalised { step, offset } if (step, offset) == own)
});
stored_filter!(Nlms(Gradient<T>), |gradient, settings| {
    gradient.transform.is_none()
        && matches!(gradient.rule, Rule::Normalised { offset, .. } if offset == settings.prior)
});
stored_filter!(TransformLms(Gradient<T>), |gradient, _| {
    gradient.transform.is_some() && matches!(gradient.rule, Rule::ByPower { .. })
});
