//! Edits in the middle of a QR factorization. Each starts from a fresh copy, which is not timed.

use std::process::Command;

use orthofactor::{Mat, MatRef, UpdatableQr};

use crate::data::{Aligned, C64, random};
use crate::harness::{Contestant, OURS, Times, check, race};
use crate::native::{int, qrupdate};
use crate::report::{Report, Size};

const M: usize = 512;
const N: usize = 128;

#[derive(Clone, Copy, PartialEq)]
enum Edit {
    InsertColumn,
    RemoveColumn,
    RankOne,
    InsertRow,
    RemoveRow,
}

pub fn run(report: &mut Report) {
    let rows = [("insert a row", Edit::InsertRow), ("remove a row", Edit::RemoveRow)];
    let thin = [
        ("insert a column", Edit::InsertColumn),
        ("remove a column", Edit::RemoveColumn),
        ("add u vᵀ", Edit::RankOne),
    ];
    let name = |(name, _)| Size::Named(name, N);
    report.table(
        "QR edits at 512 × 128 (Q square for rows)",
        &[&thin[..], &rows].concat(),
        name,
        |(_, edit)| case(edit, false),
    );
    report.table("Row edits of a thin QR at 512 × 128", &rows, name, |(_, edit)| case(edit, true));
}

/// `Q R` times a fixed vector, from the upper triangle of `R` alone.
fn probe(m: usize, n: usize, q: impl Fn(usize, usize) -> f64, r: impl Fn(usize, usize) -> f64) -> Vec<C64> {
    let y: Vec<f64> = (0..n).map(|k| (k..n).map(|j| r(k, j) * weight(j)).sum()).collect();
    (0..m).map(|i| (0..n).map(|k| q(i, k) * y[k]).sum::<f64>().into()).collect()
}

fn weight(j: usize) -> f64 {
    (j as f64).cos()
}

fn case(edit: Edit, beside_scipy: bool) -> Times {
    let (a, u, v) = (random::<f64>(1, M, N, 1.0), random::<f64>(2, M, 1, 1.0), random::<f64>(3, N, 1, 1.0));
    let (i, j) = (M / 2, N / 2);
    let less = |k: usize, at: usize| k - usize::from(k > at);
    let more = |k: usize, at: usize| k + usize::from(k >= at);
    let edited = match edit {
        Edit::InsertColumn => {
            Mat::from_fn(M, N + 1, |r, c| if c == j { u[(r, 0)] } else { a[(r, less(c, j))] })
        }
        Edit::RemoveColumn => Mat::from_fn(M, N - 1, |r, c| a[(r, more(c, j))]),
        Edit::RankOne => Mat::from_fn(M, N, |r, c| a[(r, c)] + u[(r, 0)] * v[(c, 0)]),
        Edit::InsertRow => Mat::from_fn(M + 1, N, |r, c| if r == i { v[(c, 0)] } else { a[(less(r, i), c)] }),
        Edit::RemoveRow => Mat::from_fn(M - 1, N, |r, c| a[(more(r, i), c)]),
    };
    let (m, n) = (edited.nrows(), edited.ncols());
    let square = !beside_scipy && matches!(edit, Edit::InsertRow | Edit::RemoveRow);
    let mut start =
        if square { UpdatableQr::full(&a) } else { UpdatableQr::thin(&a) }.expect("the matrix is finite");
    start.reserve(m, n).expect("there is room");

    let step = |qr: &mut UpdatableQr<f64>| {
        match edit {
            Edit::InsertColumn => qr.insert_cols(j, &u),
            Edit::RemoveColumn => qr.remove_cols(j..j + 1),
            Edit::RankOne => qr.update(&u, &v),
            Edit::InsertRow => qr.insert_rows(i, v.view().transpose()),
            Edit::RemoveRow => qr.remove_rows(i..i + 1),
        }
        .expect("the edit is valid");
    };
    let answer = |qr: &UpdatableQr<f64>| probe(m, n, |i, j| qr.q()[(i, j)], |i, j| qr.r()[(i, j)]);
    let mut contestants = vec![Contestant::once(OURS, start.clone(), step, answer)];
    if !beside_scipy {
        contestants.push(in_qrupdate(edit, &start, [&u, &v], (m, n)));
    }
    let expected: Vec<C64> =
        (0..m).map(|i| (0..n).map(|j| edited[(i, j)] * weight(j)).sum::<f64>().into()).collect();
    check(&mut contestants, &expected, 1e-13);
    let mut times = race(&mut contestants);
    if beside_scipy {
        times.push(("SciPy", scipy(edit)));
    }
    times
}

/// The time that SciPy takes, in a process of its own that checks its answer.
fn scipy(edit: Edit) -> f64 {
    let python = std::env::var("PEERS_PYTHON").expect("PEERS_PYTHON is unset: use benches/peers/run");
    let output = Command::new(python)
        .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/scipy_edits.py"))
        .args([if edit == Edit::InsertRow { "insert" } else { "remove" }, &M.to_string(), &N.to_string()])
        .output()
        .expect("Python runs");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).trim().parse().expect("the script prints a time")
}

type Array = *mut f64;
/// `(m, n, k, Q, ldq, R, ldr, …)`, where Q has k columns.
type Dqrinc = unsafe extern "C" fn(&i32, &i32, &i32, Array, &i32, Array, &i32, &i32, Array, Array);
type Dqrdec = unsafe extern "C" fn(&i32, &i32, &i32, Array, &i32, Array, &i32, &i32, Array);
type Dqr1up = unsafe extern "C" fn(&i32, &i32, &i32, Array, &i32, Array, &i32, Array, Array, Array);
/// `(m, n, Q, ldq, R, ldr, …)`, where Q is square.
type Dqrinr = unsafe extern "C" fn(&i32, &i32, Array, &i32, Array, &i32, &i32, Array, Array);
type Dqrder = unsafe extern "C" fn(&i32, &i32, Array, &i32, Array, &i32, &i32, Array);

fn in_qrupdate<'a>(
    edit: Edit,
    start: &UpdatableQr<f64>,
    [u, v]: [&Mat<f64>; 2],
    (rows, columns): (usize, usize),
) -> Contestant<'a> {
    let roomy = |a: MatRef<'_, f64>| {
        Aligned::from_fn(a.nrows() + 1, a.ncols() + 1, |i, j| {
            if i < a.nrows() && j < a.ncols() { a[(i, j)] } else { 0.0 }
        })
    };
    let state = [
        roomy(start.q()),
        roomy(start.r()),
        Aligned::copy_of(u),
        Aligned::copy_of(v),
        Aligned::zeros(2 * M, 1),
    ];
    let [m, n, i, j] = [M, N, M / 2 + 1, N / 2 + 1].map(int);
    // SAFETY: the types follow qrupdate's sources.
    let (dqrinc, dqrdec, dqr1up, dqrinr, dqrder): (Dqrinc, Dqrdec, Dqr1up, Dqrinr, Dqrder) = unsafe {
        (qrupdate("dqrinc"), qrupdate("dqrdec"), qrupdate("dqr1up"), qrupdate("dqrinr"), qrupdate("dqrder"))
    };
    let step = move |state: &mut [Aligned<f64>; 5]| {
        let (ldq, ldr) = (int(state[0].stride()), int(state[1].stride()));
        let [q, r, u, v, work] = state.each_mut().map(Aligned::as_mut_ptr);
        // SAFETY: Q and R have a spare row and column, and the scratch has 2 m entries.
        unsafe {
            match edit {
                Edit::InsertColumn => dqrinc(&m, &n, &n, q, &ldq, r, &ldr, &j, u, work),
                Edit::RemoveColumn => dqrdec(&m, &n, &n, q, &ldq, r, &ldr, &j, work),
                Edit::RankOne => dqr1up(&m, &n, &n, q, &ldq, r, &ldr, u, v, work),
                Edit::InsertRow => dqrinr(&m, &n, q, &ldq, r, &ldr, &i, v, work),
                Edit::RemoveRow => dqrder(&m, &n, q, &ldq, r, &ldr, &i, work),
            }
        }
    };
    Contestant::once("qrupdate", state, step, move |[q, r, ..]| {
        probe(rows, columns, |i, j| q[(i, j)], |i, j| r[(i, j)])
    })
}
