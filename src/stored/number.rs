//! Numbers that check their own range as they are written and read.

use alloc::vec::Vec;

use serde::de::Error as _;
use serde::ser::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::scalar::{Ranged, Real, Scalar, real};

const NOT_FINITE: &str = "a stored number must not be NaN or infinite";

pub(super) const fn is_single<T: Scalar>() -> bool {
    size_of::<T::Real>() == 4
}

/// A finite scalar. A complex one is the pair of its parts.
#[derive(Clone, Copy)]
pub(crate) struct Number<T>(pub(crate) T);

impl<T: Scalar> Serialize for Number<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if !self.0.finite() {
            return Err(S::Error::custom(NOT_FINITE));
        }
        let (re, im) = (self.0.re().into_f64(), self.0.im().into_f64());
        match (T::IS_COMPLEX, is_single::<T>()) {
            (false, true) => (re as f32).serialize(serializer),
            (false, false) => re.serialize(serializer),
            (true, true) => (re as f32, im as f32).serialize(serializer),
            (true, false) => (re, im).serialize(serializer),
        }
    }
}

impl<'de, T: Scalar> Deserialize<'de> for Number<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (re, im) = match (T::IS_COMPLEX, is_single::<T>()) {
            (false, true) => (f32::deserialize(deserializer)?.into(), 0.0),
            (false, false) => (f64::deserialize(deserializer)?, 0.0),
            (true, true) => <(f32, f32)>::deserialize(deserializer).map(|(re, im)| (re.into(), im.into()))?,
            (true, false) => <(f64, f64)>::deserialize(deserializer)?,
        };
        let x = T::from_parts(real(re), real(im));
        if x.finite() { Ok(Self(x)) } else { Err(D::Error::custom(NOT_FINITE)) }
    }
}

/// A finite real number that is not negative.
#[derive(Clone, Copy)]
pub(crate) struct Size<R>(pub(crate) R);

impl<R: Real> Serialize for Size<R> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Number(self.0).serialize(serializer)
    }
}

impl<'de, R: Real> Deserialize<'de> for Size<R> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Number::<R>::deserialize(deserializer)? {
            Number(x) if x >= R::ZERO => Ok(Self(x)),
            _ => Err(D::Error::custom("a stored length, weight or energy must not be negative")),
        }
    }
}

/// A [`Size`] that may overflow without harm to its owner.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(bound = "", rename_all = "snake_case")]
pub(crate) enum Bound<R: Real> {
    Finite(Size<R>),
    Overflowed,
}

impl<R: Real> Bound<R> {
    pub(crate) fn new(x: R) -> Self {
        if x.is_finite() { Self::Finite(Size(x)) } else { Self::Overflowed }
    }

    pub(crate) fn get(self) -> R {
        if let Self::Finite(Size(x)) = self { x } else { R::infinity() }
    }
}

/// A count that no run can take past the end of its type.
#[derive(Clone, Copy, Serialize)]
#[serde(transparent)]
pub(crate) struct Count(pub(crate) u64);

impl<'de> Deserialize<'de> for Count {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match u64::deserialize(deserializer)? {
            count if count < 1 << 63 => Ok(Self(count)),
            _ => Err(D::Error::custom("a stored count must be below 2⁶³")),
        }
    }
}

pub(crate) fn wrapped<X: Copy, W>(values: &[X], wrap: fn(X) -> W) -> Vec<W> {
    values.iter().map(|&x| wrap(x)).collect()
}

/// The `len` values of the field `argument`.
pub(crate) fn unwrapped<W: Wrapper>(
    argument: &'static str,
    values: &[W],
    len: usize,
) -> crate::Result<Vec<W::Value>> {
    crate::check::length(argument, values, len).map(|()| values.iter().map(|x| x.value()).collect())
}

pub(crate) trait Wrapper: Copy {
    type Value;

    fn value(self) -> Self::Value;
}

impl<T: Scalar> Wrapper for Number<T> {
    type Value = T;

    fn value(self) -> T {
        self.0
    }
}

impl<R: Real> Wrapper for Size<R> {
    type Value = R;

    fn value(self) -> R {
        self.0
    }
}

impl<R: Real> Wrapper for Bound<R> {
    type Value = R;

    fn value(self) -> R {
        self.get()
    }
}
