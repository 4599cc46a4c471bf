//! The eleven linear regressions of NIST's Statistical Reference Datasets, against their certified values.

use std::path::PathBuf;

use orthofactor::{LeastSquares, Mat, SlidingWindow, least_squares};

use crate::support::row_of;

/// Each set, with the correct digits of an exact solve of its data as rounded to `f64`, of plain rotations row by
/// row, and of the standard errors from LAPACK's QR.
pub(crate) const SETS: [(&str, f64, f64, f64); 11] = [
    ("Norris", 14.1, 12.5, 13.8),
    ("Longley", 14.6, 11.4, 12.4),
    ("Wampler1", 15.0, 10.2, 9.6),
    ("Filip", 7.9, 7.4, 7.4),
    ("Pontius", 13.5, 11.9, 13.6),
    ("NoInt1", 14.7, 14.8, 15.0),
    ("NoInt2", 15.0, 15.0, 14.9),
    ("Wampler2", 13.2, 13.0, 14.4),
    ("Wampler3", 15.0, 9.6, 13.6),
    ("Wampler4", 15.0, 7.5, 13.7),
    ("Wampler5", 15.0, 5.5, 13.7),
];

pub(crate) struct Problem {
    pub(crate) a: Mat<f64>,
    pub(crate) b: Vec<f64>,
    pub(crate) coefficients: Vec<f64>,
    standard_errors: Vec<f64>,
}

pub(crate) fn read(name: &str) -> Problem {
    let folder = PathBuf::from(std::env::var_os("ORTHOFACTOR_DATA").expect("ORTHOFACTOR_DATA is not set"));
    let text = std::fs::read_to_string(folder.join(format!("nist/{name}.dat"))).unwrap();
    let lines: Vec<Vec<&str>> = text.lines().map(|line| line.split_whitespace().collect()).collect();
    let (header, data) = lines.split_at(60);
    let certified: Vec<(usize, f64, f64)> = header
        .iter()
        .filter_map(|words| match words[..] {
            [name, value, error] => {
                Some((name.strip_prefix('B')?.parse().ok()?, value.parse().ok()?, error.parse().ok()?))
            }
            _ => None,
        })
        .collect();
    let numbers = |words: &Vec<&str>| words.iter().map(|word| word.parse().unwrap()).collect();
    let data: Vec<Vec<f64>> = data.iter().filter(|words| !words.is_empty()).map(numbers).collect();
    let a = Mat::from_fn(data.len(), certified.len(), |i, j| match (certified[j].0, &data[i][1..]) {
        (0, _) => 1.0,
        (power, [x]) => std::iter::repeat_n(x, power).product(),
        (k, predictors) => predictors[k - 1],
    });
    let (coefficients, standard_errors) = certified.iter().map(|&(_, value, error)| (value, error)).unzip();
    Problem { a, b: data.iter().map(|row| row[0]).collect(), coefficients, standard_errors }
}

/// The correct digits of the worst entry, up to the 15 that are certified.
pub(crate) fn digits(found: &[f64], certified: &[f64]) -> f64 {
    assert!(found.len() == certified.len() && found.iter().all(|x| x.is_finite()));
    let errors =
        found.iter().zip(certified).map(|(x, c)| if *c == 0.0 { x.abs() } else { ((x - c) / c).abs() });
    -errors.fold(1e-15, f64::max).log10()
}

#[test]
#[ignore = "needs ORTHOFACTOR_DATA"]
fn batch_solve_is_as_good_as_an_exact_one() {
    for (name, exact, _, lapack) in SETS {
        let set = read(name);
        let fit = least_squares::solve(&set.a, &set.b).unwrap();
        let found = digits(fit.coefficients(), &set.coefficients);
        let errors = digits(&fit.standard_errors().unwrap(), &set.standard_errors);
        println!(
            "{name}: batch {found:.1} digits (exact {exact}), standard errors {errors:.1} (LAPACK {lapack})"
        );
        assert!(found >= exact - 0.7 && errors >= lapack - 1.5, "{name}");
    }
}

#[test]
#[ignore = "needs ORTHOFACTOR_DATA"]
fn streaming_is_as_good_as_rotations() {
    for (name, _, rotations, _) in SETS {
        let Problem { a, b, coefficients, .. } = read(name);
        let (m, n) = (a.nrows(), a.ncols());
        let [mut singly, mut at_once, mut even, mut odd] = [(); 4].map(|()| LeastSquares::new(n).unwrap());
        let mut window = SlidingWindow::new(n, m).unwrap();
        for i in 0..m {
            let row = row_of(&a, i);
            singly.add(&row, b[i]).unwrap();
            (if i % 2 == 0 { &mut even } else { &mut odd }).add(&row, b[i]).unwrap();
            window.push(&row, b[i]).unwrap();
        }
        at_once.add_rows(&a, &b).unwrap();
        even.merge(&odd).unwrap();
        let fits = [singly.fit(), at_once.fit(), even.fit(), window.fit()];
        let found = fits.map(|fit| digits(fit.unwrap().coefficients(), &coefficients));
        println!("{name}: add, add_rows, merge, window {found:.1?} digits (rotations {rotations})");
        assert!(found.iter().all(|&found| found >= rotations - 1.5), "{name}");
    }
}

#[test]
#[ignore = "needs ORTHOFACTOR_DATA"]
fn pivoting_finds_that_filip_has_full_rank() {
    let Problem { a, b, coefficients, .. } = read("Filip");
    assert_eq!(orthofactor::qr::PivotedQr::new(&a).unwrap().rank(), 11);
    let fit = least_squares::solve_weighted(&a, &b, &vec![1.0; b.len()]).unwrap();
    let errors =
        fit.coefficients().iter().zip(&coefficients).map(|(found, exact)| (found / exact - 1.0).abs());
    let worst = errors.fold(0.0, f64::max);
    println!("Filip, pivoted: {worst:.1e}");
    assert!(worst < 1e-6);
}
