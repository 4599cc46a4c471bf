//! Rules against the moments of a Gaussian.

use orthofactor::{Covariance, Error, Gaussian, Rule, Scalar};

use crate::support::*;

for_all_scalars!(rules_are_exact_to_their_degree_and_no_further);

/// The real coordinates of each point for a standard Gaussian, and its weight.
fn nodes<T: Scalar>(rule: &Rule<T>) -> Vec<(Vec<f64>, f64)> {
    let parts = 1 + usize::from(T::IS_COMPLEX);
    let n = rule.dim() / parts;
    let unit = Covariance::from_variances(&vec![real::<T>(parts as f64); n]).unwrap();
    let points = wide(&rule.points(&Gaussian::new(&vec![T::ZERO; n], &unit).unwrap()).unwrap());
    let coordinates = |k| points.col(k).iter().flat_map(|x| [x.re, x.im].into_iter().take(parts)).collect();
    rule.mean_weights().iter().enumerate().map(|(k, &w)| (coordinates(k), widen(w).re)).collect()
}

/// `E xᵏ`.
fn moment(k: usize) -> f64 {
    if k % 2 == 1 { 0.0 } else { (1..k).step_by(2).map(|i| i as f64).product() }
}

/// The worst error for each degree below `worst.len()`, over the monomials that go on from the one in `terms`.
fn walk(nodes: &[(Vec<f64>, f64)], terms: &[f64], powers: &mut [usize], first: usize, worst: &mut [f64]) {
    let exact: f64 = powers.iter().map(|&k| moment(k)).product();
    let size: f64 = powers.iter().map(|&k| moment(k + k % 2)).product();
    let error = (terms.iter().sum::<f64>() - exact).abs() / size;
    assert!(error.is_finite());
    worst[0] = worst[0].max(error);
    for i in (first..powers.len()).take(if worst.len() > 1 { usize::MAX } else { 0 }) {
        let terms: Vec<f64> = terms.iter().zip(nodes).map(|(term, (x, _))| term * x[i]).collect();
        powers[i] += 1;
        walk(nodes, &terms, powers, i, &mut worst[1..]);
        powers[i] -= 1;
    }
}

fn rules_are_exact_to_their_degree_and_no_further<T: Scalar>() {
    let mut most = 0.0_f64;
    let last = if is_single::<T>() { 7 } else { 9 };
    for n in (1..=last).filter(|n| !T::IS_COMPLEX || n % 2 == 0) {
        let mut rules = vec![(Rule::<T>::unscented(n), 3), (Rule::cubature(n), 3)];
        rules.extend([(Rule::cut4(n), 5), (Rule::cut6(n), 7)]);
        rules.extend((2..=6).filter(|order| n + order <= 8).map(|o| (Rule::gauss_hermite(n, o), 2 * o - 1)));
        for (rule, degree) in rules {
            let rule = rule.unwrap();
            let (nodes, mut worst) = (nodes(&rule), vec![0.0; degree + 2]);
            let weights: Vec<f64> = nodes.iter().map(|node| node.1).collect();
            walk(&nodes, &weights, &mut vec![0; n], 0, &mut worst);
            assert!(worst[..=degree].iter().all(|&e| e <= tol::<T>(1e-12).min(1e-5)), "n = {n}: {worst:?}");
            assert!(worst[degree + 1] > 1e-2, "n = {n}: {worst:?}");
            assert!(!rule.subtracts() && weights[0] >= 0.0 && weights[1..].iter().all(|&w| w > 0.0));
            most = worst[..=degree].iter().fold(most, |a, &b| a.max(b));
        }
    }
    println!("worst moment: {most:e}");
}

#[test]
fn high_orders_keep_their_least_weights() {
    for order in [20, 51, 100, 299, 300] {
        let (nodes, mut worst) = (nodes(&Rule::<f64>::gauss_hermite(1, order).unwrap()), 0.0_f64);
        // Each term is divided by the exact moment as it grows. The highest moments rest on weights far below ε.
        let mut terms: Vec<f64> = nodes.iter().map(|node| node.1).collect();
        for k in 1..order {
            terms.iter_mut().zip(&nodes).for_each(|(t, (x, _))| *t *= x[0] * x[0] / (2 * k - 1) as f64);
            worst = worst.max((terms.iter().sum::<f64>() - 1.0).abs());
        }
        println!("order {order}: {worst:e}");
        assert!(worst <= 1e-12 && nodes[1].1 > 0.0);
    }
}

#[test]
fn rules_have_their_known_sizes() {
    let count = |rule: orthofactor::Result<Rule<f64>>| rule.unwrap().mean_weights().len();
    assert_eq!([count(Rule::cut6(6)), count(Rule::cut6(9)), count(Rule::cut4(6))], [137, 1203, 1 + 76]);
    assert_eq!([count(Rule::gauss_hermite(3, 5)), count(Rule::gauss_hermite(3, 4))], [125, 1 + 64]);
    let large = Rule::<f64>::cut4(16).unwrap();
    assert!(!large.subtracts() && large.mean_weights()[0] == 0.0);
}

#[test]
fn absurd_rules_are_refused() {
    for n in [21, 30, 64, 1 << 20, usize::MAX / 2 + 1, usize::MAX] {
        assert!(matches!(Rule::<f64>::gauss_hermite(n, 2), Err(Error::TooLarge { argument: "n", .. })));
        assert!(matches!(Rule::<f64>::cut4(n), Err(Error::TooLarge { argument: "n", .. })));
    }
    for order in [0, 1, 301, 1_000_000, usize::MAX] {
        assert!(matches!(
            Rule::<f64>::gauss_hermite(1, order),
            Err(Error::Parameter { argument: "order", .. })
        ));
    }
    let real = [Rule::<f64>::cut4(0), Rule::cut6(0), Rule::cut6(10), Rule::gauss_hermite(0, 3)];
    let odd = [Rule::<C64>::cut4(3), Rule::cut6(5), Rule::gauss_hermite(1, 3)];
    for outcome in real.map(Result::err).into_iter().chain(odd.map(Result::err)) {
        assert!(matches!(outcome, Some(Error::Parameter { argument: "n", .. })));
    }
}
