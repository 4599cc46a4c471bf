//! Cholesky updates and downdates: `L Lᴴ ← L Lᴴ ± W Wᴴ`, where `W` is `n × k`.

use faer_routines::{Faer, Modify};
use nalgebra::{DMatrix, DVector};
use orthofactor::cholesky::{Triangle, Workspace, downdate_in_place, update_in_place};
use orthofactor::{Cholesky, Mat, MatMut, MatRef, Real, Scalar};

use crate::data::{Aligned, C64, probe, probe_lower, probe_upper, random, scalar, tolerance, widen};
use crate::harness::{Contestant, MAX_STEPS, OURS, Times, check, race};
use crate::native::{int, openblas, qrupdate, typed};
use crate::report::{Report, Size};

const ORDERS: [usize; 9] = [8, 19, 32, 75, 128, 301, 512, 1001, 2048];

#[rustfmt::skip]
pub const ORDERS_AND_RANKS: [(usize, usize); 18] = [
    (32, 4), (128, 4), (512, 4), (2048, 4),
    (75, 7), (301, 7), (1001, 7),
    (32, 16), (128, 16), (512, 16), (2048, 16),
    (75, 37), (301, 37), (1001, 37),
    (32, 64), (128, 64), (512, 64), (2048, 64),
];

/// Each direction's name and sign.
pub const DIRECTIONS: [(&str, f64); 2] = [("update", 1.0), ("downdate", -1.0)];

/// Those, and a change that adds its first half and removes the rest.
pub const BOTH_WAYS: [(&str, f64); 3] = [DIRECTIONS[0], DIRECTIONS[1], ("mixed", 0.0)];

/// An upper factor stored by columns, which we only borrow.
pub fn borrowed(report: &mut Report) {
    for (direction, sign) in DIRECTIONS {
        report.table(&format!("borrowed upper factor, {direction}"), &ORDERS[4..], Size::Order, |n| {
            case(n, 1, sign, |change| vec![change.borrowing(), change.qrupdate()])
        });
    }
}

pub fn rank_one(report: &mut Report) {
    for (direction, sign) in DIRECTIONS {
        report.table(&format!("Cholesky rank 1, {direction}"), &ORDERS, Size::Order, |n| {
            case(n, 1, sign, |change| {
                let mut contestants = change.ours_and_faer();
                contestants.extend([change.nalgebra(), change.qrupdate()]);
                contestants
            })
        });
    }
}

pub fn rank_k(report: &mut Report) {
    for (direction, sign) in BOTH_WAYS {
        let title = format!("Cholesky rank k, {direction}");
        report.table(
            &title,
            &ORDERS_AND_RANKS,
            |(n, k)| Size::Rank(n, k),
            |(n, k)| {
                case::<f64>(n, k, sign, |change| {
                    let mut contestants = change.ours_and_faer();
                    if sign > 0.0 {
                        contestants.extend([4, 8, 16, 32].map(|block| change.tpqrt(block)));
                    }
                    contestants
                })
            },
        );
    }
}

/// Checks and times the contestants that `enter` makes.
pub fn case<T: Scalar>(
    n: usize,
    k: usize,
    sign: f64,
    enter: impl for<'a> Fn(&'a Change<T>) -> Vec<Contestant<'a>>,
) -> Times {
    // The singular values of L are above 0.75 or so, and those of W below 0.6.
    let mut l = random::<T>(1, n, n, 0.15 / (n as f64).sqrt());
    for j in 0..n {
        l.col_mut(j)[..j].fill(T::ZERO);
        l[(j, j)] = scalar(1.0 + j as f64 / n as f64);
    }
    let size = 0.6 / ((n as f64).sqrt() + (k as f64).sqrt());
    let mut change = Change { n, k, sign, l, w: random(2, n, k, size) };
    check(&mut enter(&change), &change.expected(), tolerance::<T>());

    // A whole sample may change the matrix only as much as that one step did, or downdates would fail.
    change.w = random(2, n, k, size / (MAX_STEPS as f64).sqrt());
    race(&mut enter(&change))
}

/// The work of one step.
pub struct Change<T> {
    n: usize,
    k: usize,
    sign: f64,
    l: Mat<T>,
    w: Mat<T>,
}

impl<T: Scalar> Change<T> {
    fn expected(&self) -> Vec<C64> {
        let before = probe_lower(self.n, |i, j| self.l[(i, j)]);
        let [u, v] = self.parts().map(|w| probe(self.n, w.ncols(), |i, j| widen(w[(i, j)])));
        (0..before.len()).map(|i| before[i] + u[i] - v[i]).collect()
    }

    /// How many of the columns are added.
    pub fn added(&self) -> usize {
        (self.k as f64 * (1.0 + self.sign) / 2.0) as usize
    }

    fn parts(&self) -> [MatRef<'_, T>; 2] {
        [0..self.added(), self.added()..self.k].map(|columns| self.w.view().block(0..self.n, columns))
    }

    pub fn ours(&self) -> Contestant<'_> {
        let [u, v] = self.parts();
        let step = move |factor: &mut Cholesky<T>| {
            match (self.k, self.sign > 0.0) {
                (1, true) => factor.update(self.w.as_slice()),
                (1, false) => factor.downdate(self.w.as_slice()),
                _ if self.sign == 0.0 => factor.modify(u, v),
                (_, true) => factor.update_block(&self.w),
                (_, false) => factor.downdate_block(&self.w),
            }
            .expect("the result is positive definite");
        };
        let start = Cholesky::from_lower(&self.l).expect("the factor is finite");
        Contestant::new(OURS, start, step, |factor| {
            let l = factor.lower();
            probe_lower(self.n, |i, j| l[(i, j)])
        })
    }

    /// The step of one of faer's routines, which destroy `W`.
    fn faer_step(
        &self,
        routine: fn(usize, Vec<T>, usize) -> Modify<T>,
    ) -> impl FnMut(&mut Aligned<T>) + use<T> {
        let (w, mut copy) = (Aligned::copy_of(&self.w), Aligned::zeros(self.n, self.k));
        let mut modify = routine(
            self.n,
            (0..self.k).map(|j| scalar(if j < self.added() { 1.0 } else { -1.0 })).collect(),
            w.stride(),
        );
        move |factor| modify(factor.as_mut_slice(), copy.refill(&w).as_mut_slice())
    }
}

impl<T: Scalar + Faer> Change<T> {
    pub fn ours_and_faer(&self) -> Vec<Contestant<'_>> {
        let (n, l) = (self.n, &self.l);
        let llt = Contestant::new("faer llt", Aligned::copy_of(l), self.faer_step(T::llt), move |l| {
            probe_lower(n, |i, j| l[(i, j)])
        });
        let ld =
            Aligned::from_fn(n, n, |i, j| if i == j { l[(j, j)] * l[(j, j)] } else { l[(i, j)] / l[(j, j)] });
        let ldlt = Contestant::new("faer ldlt", ld, self.faer_step(T::ldlt), move |ld| {
            let roots: Vec<T> = (0..n).map(|j| scalar(ld[(j, j)].re().into_f64().sqrt())).collect();
            probe_lower(n, |i, j| if i == j { roots[j] } else { ld[(i, j)] * roots[j] })
        });
        vec![self.ours(), llt, ldlt]
    }
}

/// `(n, R, ldr, x, work)`
type Dch1up = unsafe extern "C" fn(&i32, *mut f64, &i32, *mut f64, *mut f64);
/// `(n, R, ldr, x, work, info)`
type Dch1dn = unsafe extern "C" fn(&i32, *mut f64, &i32, *mut f64, *mut f64, &mut i32);
/// `(m, n, l, nb, A, lda, B, ldb, T, ldt, work, info)`
#[rustfmt::skip]
type Tpqrt<T> = unsafe extern "C" fn(
    &i32, &i32, &i32, &i32, *mut T, &i32, *mut T, &i32, *mut T, &i32, *mut T, &mut i32,
);

impl Change<f64> {
    fn nalgebra(&self) -> Contestant<'_> {
        let l = DMatrix::from_column_slice(self.n, self.n, self.l.as_slice());
        let x = DVector::from_column_slice(self.w.as_slice());
        Contestant::new(
            "nalgebra",
            nalgebra::Cholesky::pack_dirty(l),
            move |factor| factor.rank_one_update(&x, self.sign),
            |factor| probe_lower(self.n, |i, j| factor.l_dirty()[(i, j)]),
        )
    }

    fn borrowing(&self) -> Contestant<'_> {
        let mut workspace = Workspace::new();
        self.on_upper(OURS, move |r| {
            let (n, stride, x) = (self.n, r.stride() as isize, self.w.as_slice());
            let r = MatMut::from_strided(r.as_mut_slice(), n, n, 1, stride).expect("the strides fit");
            let change = if self.sign > 0.0 { update_in_place } else { downdate_in_place };
            change(Triangle::Upper, r, x, &mut workspace).expect("the result is positive definite");
        })
    }

    fn qrupdate(&self) -> Contestant<'_> {
        // SAFETY: the types follow qrupdate's sources.
        let (dch1up, dch1dn): (Dch1up, Dch1dn) = unsafe { (qrupdate("dch1up"), qrupdate("dch1dn")) };
        let x = Aligned::copy_of(&self.w);
        let (n, mut copy, mut work) = (int(self.n), x.clone(), x.clone());
        self.on_upper(if self.sign > 0.0 { "dch1up" } else { "dch1dn" }, move |r| {
            let (ldr, x, mut info) = (int(r.stride()), copy.refill(&x).as_mut_ptr(), 0);
            // SAFETY: R is n × n, and both vectors have n entries.
            unsafe {
                if self.sign > 0.0 {
                    dch1up(&n, r.as_mut_ptr(), &ldr, x, work.as_mut_ptr());
                } else {
                    dch1dn(&n, r.as_mut_ptr(), &ldr, x, work.as_mut_ptr(), &mut info);
                }
            }
            assert_eq!(info, 0, "dch1dn failed");
        })
    }
}

impl<T: Scalar> Change<T> {
    /// A contestant that keeps the upper factor `Lᴴ`, as the Fortran routines do.
    fn on_upper<'a>(&'a self, name: &'static str, step: impl FnMut(&mut Aligned<T>) + 'a) -> Contestant<'a> {
        let r = Aligned::from_fn(self.n, self.n, |i, j| self.l[(j, i)].conj());
        Contestant::new(name, r, step, |r| probe_upper(self.n, |i, j| r[(i, j)]))
    }

    pub fn tpqrt(&self, block: usize) -> Contestant<'_> {
        // SAFETY: the type follows LAPACK's sources.
        let tpqrt: Tpqrt<T> = unsafe { openblas(&typed::<T>("tpqrt")) };
        let rows = Aligned::from_fn(self.k, self.n, |i, j| self.w[(j, i)].conj());
        let (mut copy, mut t) = (rows.clone(), Aligned::zeros(block, self.n));
        let mut work = t.clone();
        let [k, n, nb, ldb, ldt] = [self.k, self.n, block.min(self.n), rows.stride(), t.stride()].map(int);
        self.on_upper("tpqrt", move |r| {
            let (lda, a, b, mut info) = (int(r.stride()), r.as_mut_ptr(), copy.refill(&rows).as_mut_ptr(), 0);
            // SAFETY: A is n × n, B is k × n, and T and the scratch are at least nb × n.
            unsafe {
                tpqrt(&k, &n, &0, &nb, a, &lda, b, &ldb, t.as_mut_ptr(), &ldt, work.as_mut_ptr(), &mut info)
            };
            assert_eq!(info, 0, "tpqrt failed");
        })
    }
}
