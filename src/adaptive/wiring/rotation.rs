//! Three ways to find and apply the rotation that takes `[t, x]` to `[√(t² + |x|²), 0]`, for `t > 0`.

use num_traits::Float;

use super::arithmetic::{Sample, Word};
use crate::check;
use crate::error::Result;

/// How a lattice of Givens cells finds its rotations.
///
/// The two methods without a square root are those of Gomes and Barroso (2008), *Array-Based QR-RLS
/// Multichannel Lattice Filtering*. They are for modelling hardware, and gain nothing on a processor that
/// has a square root.
///
/// # Examples
/// ```
/// use orthofactor::adaptive::{AdaptiveFilter, GivensLattice, LatticeRotation, Settings};
///
/// let settings = Settings::new(1).prior(1e-9);
/// let mut filter = GivensLattice::<f64>::with_rotation(settings, LatticeRotation::Cordic { steps: 24 })?;
/// filter.step(2.0, 6.0)?;
/// assert!((filter.weights()[0] - 3.0).abs() < 1e-5);
/// # Ok::<(), orthofactor::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LatticeRotation {
    /// By a square root and a division, exact to rounding.
    #[default]
    SquareRoot,
    /// By up to ten Newton iterations for the cosine, to a relative error of about 3e-12.
    ///
    /// The tangent is always scaled to at most one first. The paper scales only against overflow, but the
    /// iteration does not converge without it.
    Newton,
    /// By shifts and additions, to about one bit for each step.
    ///
    /// A vector in the left half plane is negated first. The paper leaves that out, but the steps together
    /// turn through only 100°.
    Cordic {
        /// The number of elementary rotations in a pass, from 1 to 62.
        steps: u32,
    },
}

/// A CORDIC angle: bit `k` is set if step `k` turns clockwise.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Angle {
    pub(super) negated: bool,
    pub(super) clockwise: u64,
}

/// The rotation `[c, s*; −s, c]`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Turn<S: Sample> {
    pub(super) c: S::Word,
    pub(super) s: S,
    /// In place of `s`, CORDIC's phase of `x` and its angle against `t`.
    pub(super) angles: Option<(Angle, Angle)>,
}

impl<S: Sample> Turn<S> {
    pub(super) fn identity() -> Self {
        Self { c: Word::UNIT, s: S::nil(), angles: None }
    }
}

/// A method of rotation, with its constant.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rotor<W> {
    pub(super) method: LatticeRotation,
    steps: u32,
    /// Undoes the growth of a CORDIC pass.
    gain: W,
}

impl<W: Word> Rotor<W> {
    pub(crate) fn new(method: LatticeRotation) -> Result<Self> {
        let steps = if let LatticeRotation::Cordic { steps } = method { steps } else { 1 };
        check::that((1..=62).contains(&steps), "rotation", "have from 1 to 62 steps")?;
        let growth: f64 = (0..steps).map(|k| 1.0 + Float::powi(0.25, k as i32)).product();
        Ok(Self { method, steps, gain: W::constant(1.0 / Float::sqrt(growth)) })
    }

    /// The length of `[t, x]`, and the rotation that leaves only that.
    #[inline]
    pub(super) fn find<S: Sample<Word = W>>(&self, t: W, x: S) -> (W, Turn<S>) {
        // The approximate methods would otherwise stir the state during silence.
        if x == S::nil() {
            return (t, Turn::identity());
        }
        match self.method {
            LatticeRotation::SquareRoot => {
                let length = t.length_with(x);
                (length, Turn { c: t / length, s: x.each(|v| v / length), angles: None })
            }
            LatticeRotation::Newton => newton(t, x),
            LatticeRotation::Cordic { .. } => self.cordic(t, x),
        }
    }

    /// `(c q + s* y, c y − s q)`.
    #[inline]
    pub(super) fn apply<S: Sample<Word = W>>(&self, turn: &Turn<S>, q: S, y: S) -> (S, S) {
        let Turn { c, s, angles } = *turn;
        let Some((phase, angle)) = angles else {
            return (q.each(|v| c * v).plus(s.conjugate().times(y)), y.each(|v| c * v).minus(s.times(q)));
        };
        let rephase = |y: (W, W), phase: Angle| match (S::COMPLEX, phase.negated) {
            (true, _) => self.follow(phase, y),
            (false, true) => (-y.0, y.1),
            (false, false) => y,
        };
        let (q, y) = (q.parts(), rephase(y.parts(), phase));
        let re = self.follow(angle, (q.0, y.0));
        let im = if S::COMPLEX { self.follow(angle, (q.1, y.1)) } else { (W::NIL, W::NIL) };
        let y = rephase((re.1, im.1), Angle { clockwise: !phase.clockwise, ..phase });
        (S::join(re.0, im.0), S::join(y.0, y.1))
    }

    fn cordic<S: Sample<Word = W>>(&self, t: W, x: S) -> (W, Turn<S>) {
        let (re, im) = x.parts();
        let (modulus, phase) = if S::COMPLEX {
            self.level((re, im))
        } else {
            (re.magnitude(), Angle { negated: re < W::NIL, clockwise: 0 })
        };
        let (length, angle) = self.level((t, modulus));
        // The error of the angle must not take the cosine out of (0, 1], since errors are divided by it.
        let c = self.follow(angle, (W::NIL, W::UNIT)).1.at_least(W::UNIT.halved(self.steps)).at_most(W::UNIT);
        (length, Turn { c, s: S::nil(), angles: Some((phase, angle)) })
    }

    /// Turns a vector onto the first axis. Returns its length and the way taken.
    fn level(&self, (x, y): (W, W)) -> (W, Angle) {
        let mut angle = Angle { negated: x < W::NIL, clockwise: 0 };
        let mut v = if angle.negated { (-x, -y) } else { (x, y) };
        for k in 0..self.steps {
            let clockwise = v.1 > W::NIL;
            angle.clockwise |= u64::from(clockwise) << k;
            v = shear(v, k, clockwise);
        }
        (v.0 * self.gain, angle)
    }

    /// Turns a vector the way that another went.
    fn follow(&self, angle: Angle, (x, y): (W, W)) -> (W, W) {
        let start = if angle.negated { (-x, -y) } else { (x, y) };
        let (x, y) = (0..self.steps).fold(start, |v, k| shear(v, k, (angle.clockwise >> k) & 1 == 1));
        (x * self.gain, y * self.gain)
    }
}

/// A turn through `atan 2⁻ᵏ`, which also lengthens the vector.
#[inline(always)]
fn shear<W: Word>((x, y): (W, W), k: u32, clockwise: bool) -> (W, W) {
    let (dx, dy) = (y.halved(k), x.halved(k));
    if clockwise { (x + dx, y - dy) } else { (x - dx, y + dy) }
}

/// Solves `(K⁻² + |τ|²) c² = 1`, where `τ = x / (K t)` and `K` is the least power of two with `|τ| ≤ 1`.
fn newton<W: Word, S: Sample<Word = W>>(t: W, x: S) -> (W, Turn<S>) {
    let largest = x.parts().0.magnitude().at_least(x.parts().1.magnitude());
    let (mut scaled, mut shrink) = (t, W::UNIT);
    // K t stops short of x, where it cannot overflow, and τ takes the last two doublings of K.
    while scaled + scaled < largest && scaled > W::NIL {
        (scaled, shrink) = (scaled + scaled, shrink.halved(1));
    }
    let mut tangent = x.each(|v| v / scaled);
    for _ in 0..2 {
        if tangent.square() > W::UNIT {
            (tangent, shrink) = (tangent.each(|v| v.halved(1)), shrink.halved(1));
        }
    }
    let (a, mut c) = (shrink * shrink + tangent.square(), W::UNIT.halved(1));
    for _ in 0..10 {
        let change = c * (W::UNIT - a * c * c).halved(1);
        c = c + change;
        if change.magnitude() < W::UNIT.halved(20) {
            break;
        }
    }
    let (c, s) = (c * shrink, tangent.each(|v| c * v));
    (c * t + s.conjugate().times(x).parts().0, Turn { c, s, angles: None })
}
